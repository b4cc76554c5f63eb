/* The kernel's scheduling policy for the serving process and the key process. */
#ifndef DAEMON_SCHEDULING_H
#define DAEMON_SCHEDULING_H

#include "daemon/config/config.h"

/*
 * Switches to SCHED_BATCH if there is a milter listener. Call it before the sandbox, and before any
 * thread starts. A refusal only costs speed, so it is not reported.
 */
void scheduling_set_policy(const struct config *config);

#endif
