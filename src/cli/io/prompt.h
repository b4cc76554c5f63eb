/* Asks for secrets on the controlling terminal, so that standard input stays free for the text. */
#ifndef CLI_IO_PROMPT_H
#define CLI_IO_PROMPT_H

#include "util/buffer.h"
#include "util/fault.h"

/* A key_prompt_fn. It fails at once without a terminal. Wipe the secret even after a failure. */
bool prompt_secret(const char *prompt, struct buffer *secret, struct fault *fault);

#endif
