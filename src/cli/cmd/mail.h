/* `mail sign` and `mail verify`, which treat a saved message as the milter would. */
#ifndef CLI_CMD_MAIL_H
#define CLI_CMD_MAIL_H

#include "cli/args.h"

extern const struct cli_option option_dry_run;

enum exit_status run_mail_sign(const struct command *command, struct fault *fault);
enum exit_status run_mail_verify(const struct command *command, struct fault *fault);

#endif
