/* cbind: signs and verifies text, alone or through cbindd. */
#include <fcntl.h>
#include <signal.h>
#include <string.h>
#include <sys/resource.h>
#include <unistd.h>

#include "cli/commands.h"
#include "cli/defaults.h"
#include "cli/io/files.h"
#include "cli/io/print.h"

/*
 * If the caller closed descriptor 0, 1 or 2, the next file opened would get that number and be
 * taken for a standard stream. So /dev/null fills the gap, opened in the opposite direction, and
 * using the stream still fails with EBADF.
 */
static bool reserve_standard_fds(void)
{
    for (int fd = STDIN_FILENO; fd <= STDERR_FILENO; fd++) {
        if (fcntl(fd, F_GETFD) < 0 &&
            open("/dev/null", fd == STDIN_FILENO ? O_WRONLY : O_RDONLY) != fd)
            return false;
    }
    return true;
}

static bool setup_cli_process(void)
{
    /* Get EPIPE and EFBIG instead of being killed, so as to report them and clean up. */
    signal(SIGPIPE, SIG_IGN);
    signal(SIGXFSZ, SIG_IGN);
    /* A core file would hold the private keys. */
    setrlimit(RLIMIT_CORE, &(struct rlimit){0, 0});
    setvbuf(stderr, NULL, _IOLBF, 0);
    return reserve_standard_fds();
}

static bool word_equals(const char *word, const char *known)
{
    return word && strcmp(word, known) == 0;
}

static bool asks_for_help(const char *word)
{
    return word_equals(word, "--help") || word_equals(word, "-h") || word_equals(word, "help");
}

static enum exit_status parse_and_run_verb(char **words, bool only_help, struct fault *fault)
{
    struct verb verb;
    size_t taken = 0;
    if (!commands_find(words, &verb, &taken, fault))
        return STATUS_ERROR;
    struct command command = {.wants_help = true};
    enum exit_status status = STATUS_SUCCESS;
    if (!only_help && !command_parse(&command, &verb, words + taken, fault))
        status = STATUS_ERROR;
    else if (command.wants_help)
        help_verb(stdout, &verb);
    else
        status = defaults_add_keys(&command, fault) ? verb.run(&command, fault) : STATUS_ERROR;
    command_release(&command);
    return status;
}

static enum exit_status run_command_line(char **words, struct fault *fault)
{
    if (word_equals(words[0], "--version")) {
        printf("cbind %s\n", cbind_version());
        return STATUS_SUCCESS;
    }
    bool only_help = asks_for_help(words[0]);
    if ((only_help && !words[1]) || (word_equals(words[0], "mail") && asks_for_help(words[1]))) {
        help_overview(stdout);
        return STATUS_SUCCESS;
    }
    return parse_and_run_verb(only_help ? words + 1 : words, only_help, fault);
}

/* Searches argv directly, because the error may be that the command line did not parse. */
static bool wants_json(char *const *words)
{
    for (; *words && !word_equals(*words, "--"); words++) {
        if (word_equals(*words, "--json") || word_equals(*words, "--json=1"))
            return true;
    }
    return false;
}

static void report_fault(char *const *words, const struct fault *fault)
{
    print_note("%s: %s", fault_name(fault->code), fault->message);
    if (wants_json(words)) {
        json_t *error = op_fault_json(fault);
        print_json(error, &(struct fault){0});
        json_decref(error);
    }
}

int main(int count, char **arguments)
{
    if (!setup_cli_process())
        return STATUS_ERROR;
    if (count < 2) {
        help_overview(stderr);
        return STATUS_ERROR;
    }
    struct fault fault = {0};
    enum exit_status status = run_command_line(arguments + 1, &fault);
    if ((status != STATUS_ERROR || fault.code == FAULT_NONE) &&
        (fflush(stdout) != 0 || ferror(stdout))) {
        files_fault(&fault, "standard output", "write it");
        status = STATUS_ERROR;
    }
    if (status == STATUS_ERROR && fault.code != FAULT_NONE)
        report_fault(arguments + 1, &fault);
    return (int)status;
}
