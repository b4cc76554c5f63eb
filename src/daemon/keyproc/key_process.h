/*
 * The key process: it loads the configuration, gives up root, sends the snapshot and then signs.
 * Each load has a process of its own, which ends when the serving process closes its control
 * socket.
 */
#ifndef DAEMON_KEYPROC_KEY_PROCESS_H
#define DAEMON_KEYPROC_KEY_PROCESS_H

#include "daemon/privileges.h"

/*
 * All of its life, in a child of the monitor. `account` is the one that the daemon started with, or
 * NULL at the start, when the configuration names it. Failures go to the control socket.
 */
void key_process_run(int control, const char *path, const struct account *account);

#endif
