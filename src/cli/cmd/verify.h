/* What `cbind verify` and `cbind recover` do beyond their operations. See struct op_verb. */
#ifndef CLI_CMD_VERIFY_H
#define CLI_CMD_VERIFY_H

#include "cli/cmd/task.h"

/* Unless the text passes, the result gains `recovery`: RECOVER's result, if that finds a block. */
json_t *verify_perform(struct task *task, struct fault *fault);
bool verify_passed(const json_t *result);

json_t *recover_perform(struct task *task, struct fault *fault);
/* Whether RECOVER's result has a passage. Accepts NULL. */
bool recover_found(const json_t *result);

#endif
