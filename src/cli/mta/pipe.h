/* `mail sign --filter` and `mail verify --filter`: a whole message comes out, or nothing. */
#ifndef CLI_MTA_PIPE_H
#define CLI_MTA_PIPE_H

#include "cli/args.h"

extern const struct cli_option option_filter;

/* STATUS_SUCCESS, or STATUS_TEMPFAIL with the cause in syslog and on a terminal. */
enum exit_status pipe_run(const struct command *command);

#endif
