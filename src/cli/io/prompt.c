#include "cli/io/prompt.h"

#include <fcntl.h>
#include <openssl/evp.h>
#include <string.h>
#include <termios.h>
#include <unistd.h>

#include "util/textfile.h"
#include "util/words.h"

/* OpenSSL turns the echo off only after its prompt, when a quick answer has already been shown. */
static bool read_unechoed(int terminal, struct termios settings, const char *prompt, char *answer)
{
    struct termios quiet = settings;
    quiet.c_lflag &= ~(tcflag_t)ECHO;
    tcsetattr(terminal, TCSANOW, &quiet);
    /* It catches signals, and returns. */
    bool ok = EVP_read_pw_string_min(answer, 1, PASSPHRASE_MAX, prompt, 0) == 0;
    tcsetattr(terminal, TCSANOW, &settings);
    return ok;
}

bool prompt_secret(const char *prompt, struct buffer *secret, struct fault *fault)
{
    if (!buffer_reserve(secret, PASSPHRASE_MAX + 1))
        return fault_no_memory(fault);
    char shown[512];
    size_t size = strlen(words_escape_or_cut(shown, sizeof shown - 2, prompt, strlen(prompt)));
    memcpy(shown + size, ": ", sizeof ": ");
    /* Without a terminal, OpenSSL would read the answer from standard input. */
    int terminal = open("/dev/tty", O_RDWR | O_CLOEXEC);
    struct termios settings;
    bool has_terminal = terminal >= 0 && tcgetattr(terminal, &settings) == 0;
    bool ok = has_terminal && read_unechoed(terminal, settings, shown, (char *)secret->data);
    if (terminal >= 0)
        close(terminal);
    secret->size = ok ? strlen((char *)secret->data) : 0;
    return ok || fault_set(fault, FAULT_BAD_REQUEST, "%s",
                           has_terminal ? "the answer was empty, too long or interrupted"
                                        : "there is no terminal to ask on; use --passphrase-file");
}
