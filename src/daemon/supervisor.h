/* The main thread: starts everything, answers signals, talks to systemd, and stops in order. */
#ifndef DAEMON_SUPERVISOR_H
#define DAEMON_SUPERVISOR_H

#include "daemon/config/config.h"

/* Holds back the signals that the daemon answers, so that one sent during start-up only waits. */
void supervisor_block_signals(void);
/* Runs until the daemon is stopped, taking over the reference. False if it could not start. */
bool supervisor_run(struct config *config, struct fault *fault);

#endif
