/* Dropping root, and keeping private keys out of core dumps and debuggers. */
#ifndef DAEMON_PRIVILEGES_H
#define DAEMON_PRIVILEGES_H

#include "daemon/config/config.h"

/* Disables core dumps and ptrace, and sets no_new_privs. Call it before any key is read. */
bool privileges_seal(struct fault *fault);
/* Switches to the configured user, if there is one, and checks that root cannot be regained. */
bool privileges_drop(const struct config *config, struct fault *fault);

#endif
