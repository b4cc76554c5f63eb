/* The user's own keys and trusted keys, in $XDG_CONFIG_HOME/cbind. */
#ifndef CLI_DEFAULTS_H
#define CLI_DEFAULTS_H

#include <limits.h>

#include "cli/args.h"

/* The directory's path, whether it exists or not. False if the environment names none. */
bool defaults_directory(char path[PATH_MAX]);

/*
 * Adds --key-file or --trust for what the directory holds, if the verb uses keys. It adds nothing
 * to a command that names any source of keys, so that such a call trusts only what it says.
 */
bool defaults_add_keys(struct command *command, struct fault *fault);

/* Says that the command has no key to sign with, and how to make a default one. Returns false. */
bool defaults_no_key_fault(const struct command *command, struct fault *fault);

#endif
