/*
 * Signatures in a file of their own. They are made and checked as those of a short text, the
 * statement, which gives the signed file's size and SHA-256: see doc/signature-format.md.
 */
#ifndef CLI_CMD_DETACHED_H
#define CLI_CMD_DETACHED_H

#include "cli/cmd/task.h"

#define DETACHED_SUFFIX ".cbind"
#define DETACHED_HEADER "Detached"
/* What a result gives as the `form` of such a signature. */
#define DETACHED_FORM "bytes"

extern const struct cli_option option_detached, option_signature;

bool detached_is_wanted(const struct command *command);
bool detached_check_options(const struct command *command, struct fault *fault);
/* Whether the file has a signature file of the usual name. Accepts NULL. */
bool detached_file_exists(const char *path);

/* Both are a `perform` of struct op_verb. The result speaks of the file, and gains `detached`. */
json_t *detached_sign(struct task *task, struct fault *fault);
json_t *detached_verify(struct task *task, struct fault *fault);

#endif
