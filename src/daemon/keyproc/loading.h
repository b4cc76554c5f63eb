/* The serving process's end of a control socket: it gets a configuration, and then log lines. */
#ifndef DAEMON_KEYPROC_LOADING_H
#define DAEMON_KEYPROC_LOADING_H

#include "daemon/keyproc/monitor.h"

struct loading {
    int control; /* readable when loading_continue has something to do */
    struct snapshot snapshot;
};

/* Has a new key process load the configuration. */
bool loading_start(struct loading *loading, struct monitor *monitor, struct fault *fault);
/*
 * Waits up to `wait_ms`, or with -1 for as long as it takes. False if the load is not over. Else
 * *config is the result, or NULL with the fault set, and the loading must be ended.
 */
bool loading_continue(struct loading *loading, const char *path, int wait_ms,
                      struct config **config, struct fault *fault);
/* Ends the key process too, unless a configuration came of it and has keys to sign with. */
void loading_end(struct loading *loading);

/* Logs what a running key process has sent. False if it is dead, or a worker has given up on it. */
bool loading_relay_log(int control);

#endif
