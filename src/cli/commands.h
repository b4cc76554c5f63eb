/* All that can follow `cbind`. */
#ifndef CLI_COMMANDS_H
#define CLI_COMMANDS_H

#include "cli/args.h"

/* In the order that --help shows. False behind the last. */
bool commands_at(size_t index, struct verb *verb);
/* Finds the verb that starts `words`, and says how many of them it takes. */
bool commands_find(char *const *words, struct verb *verb, size_t *taken, struct fault *fault);

#endif
