/* The main thread: start-up, signals, sd_notify and orderly shutdown. */
#ifndef DAEMON_SUPERVISOR_H
#define DAEMON_SUPERVISOR_H

#include "daemon/keyproc/monitor.h"

/* Blocks the signals that it handles, so that one sent during start-up stays pending. */
void supervisor_block_signals(void);
/* Runs until the daemon is stopped, taking over the reference. False if it could not start or go
 * on. */
bool supervisor_run(struct config *config, struct monitor *monitor, struct fault *fault);

#endif
