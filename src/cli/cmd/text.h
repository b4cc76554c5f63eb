/* Runs an operation's verb from end to end: input, backend, output, report and exit status. */
#ifndef CLI_CMD_TEXT_H
#define CLI_CMD_TEXT_H

#include "cli/args.h"

extern const struct cli_option option_payload;

enum exit_status run_text_command(const struct command *command, struct fault *fault);

#endif
