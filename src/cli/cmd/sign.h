/* What `cbind sign` does beyond SIGN. See struct op_verb. */
#ifndef CLI_CMD_SIGN_H
#define CLI_CMD_SIGN_H

#include "cli/cmd/task.h"

extern const struct cli_option option_replace;

bool sign_check_options(const struct command *command, struct fault *fault);
json_t *sign_perform(struct task *task, struct fault *fault);

#endif
