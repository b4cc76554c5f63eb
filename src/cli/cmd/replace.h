/* Signs a text that may have signatures already. */
#ifndef CLI_CMD_REPLACE_H
#define CLI_CMD_REPLACE_H

#include "cli/cmd/task.h"
#include "cli/io/blocks.h"

/*
 * task_call for SIGN, but without the earlier signatures by the same key and the stale ones by the
 * same signer. All text and all other blocks stay. `blocks` are those of the call's input. The
 * result gains `replaced`, their number, and a warning for each stale signature that stays.
 */
json_t *replace_signatures(struct task *task, const struct blocks *blocks, struct fault *fault);

/* Adds those warnings to the result of an ordinary SIGN. */
void replace_warn_of_stale(const struct blocks *blocks, json_t *result);

#endif
