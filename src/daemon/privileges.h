/* What the process gives up. */
#ifndef DAEMON_PRIVILEGES_H
#define DAEMON_PRIVILEGES_H

#include "daemon/config/config.h"

/* Forbids core dumps, tracing by the same user and gaining privileges. Call it before any key is
 * read. */
bool privileges_seal(struct fault *fault);
/* Becomes the configured user, if there is one, and proves that root cannot come back. */
bool privileges_drop(const struct config *config, struct fault *fault);

#endif
