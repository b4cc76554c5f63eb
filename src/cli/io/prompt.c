#include "cli/io/prompt.h"

#include <fcntl.h>
#include <signal.h>
#include <stdio.h>
#include <string.h>
#include <termios.h>
#include <unistd.h>

#include "util/textfile.h"
#include "util/words.h"

/* Linux's longest line, so that no rest of an answer is left for the shell to read. */
#define TERMINAL_LINE_MAX 4096

/* The interrupt key ends the line instead of the program, so that the echo always comes back. */
static ssize_t read_unechoed(int terminal, const struct termios *settings, const char *prompt,
                             uint8_t *line)
{
    struct termios quiet = *settings;
    quiet.c_iflag |= ICRNL;
    quiet.c_lflag = (quiet.c_lflag | ICANON) & ~(tcflag_t)(ECHO | ECHONL | ISIG);
    quiet.c_cc[VEOL] = settings->c_cc[VINTR];
    if (tcsetattr(terminal, TCSANOW, &quiet) != 0)
        return -1;
    char shown[512];
    dprintf(terminal, "%s: ", words_escape_or_cut(shown, sizeof shown, prompt, strlen(prompt)));
    ssize_t size = read(terminal, line, TERMINAL_LINE_MAX);
    tcsetattr(terminal, TCSANOW, settings);
    dprintf(terminal, "\n");
    /* To the whole job, as the terminal would have sent it. */
    if (size > 0 && line[size - 1] == settings->c_cc[VINTR])
        kill(0, SIGINT);
    return size;
}

bool prompt_secret(const char *prompt, struct buffer *secret, struct fault *fault)
{
    if (!buffer_reserve(secret, TERMINAL_LINE_MAX))
        return fault_no_memory(fault);
    int terminal = open("/dev/tty", O_RDWR | O_CLOEXEC);
    if (terminal < 0)
        return fault_set(fault, FAULT_BAD_REQUEST,
                         "there is no terminal to ask on; use --passphrase-file");
    struct termios settings;
    ssize_t size = tcgetattr(terminal, &settings) == 0
                       ? read_unechoed(terminal, &settings, prompt, secret->data)
                       : -1;
    close(terminal);
    secret->size = size > 0 && secret->data[size - 1] == '\n' ? (size_t)size - 1 : 0;
    return (secret->size > 0 && secret->size <= PASSPHRASE_MAX) ||
           fault_set(fault, FAULT_BAD_REQUEST, "the answer is empty, or longer than %d bytes",
                     PASSPHRASE_MAX);
}
