/*
 * The monitor: the one process that keeps the rights that the daemon started with. It is forked
 * before any file is read, and does for the sandboxed serving process three things that take no
 * argument. So a subverted serving process cannot choose a file to be read or removed.
 */
#ifndef DAEMON_KEYPROC_MONITOR_H
#define DAEMON_KEYPROC_MONITOR_H

#include "daemon/net/sockets.h"
#include "daemon/privileges.h"

#define RESOLV_CONF "/etc/resolv.conf"

/* The serving process's handle, for its main thread. */
struct monitor {
    pid_t pid;
    int fd; /* at its end once the monitor is dead, or has failed to answer */
};

/* Call it while there is one thread. `path` is the configuration. It returns only in the parent. */
bool monitor_start(struct monitor *monitor, const char *path, struct fault *fault);
/*
 * Once, before any client is served: fixes the account of later key processes, and passes on the
 * duty to unlink the sockets.
 */
bool monitor_set_up(struct monitor *monitor, const struct account *account, struct sockets *sockets,
                    struct fault *fault);

/* Starts a key process, and returns its control socket, or -1. Shutting that down ends it. */
int monitor_start_key_process(struct monitor *monitor, struct fault *fault);
/* A descriptor to read RESOLV_CONF from, or -1. */
int monitor_open_resolv_conf(struct monitor *monitor);
void monitor_unlink_sockets(struct monitor *monitor);

/* Ends it and the key processes. False if one of them exited with a failure. */
bool monitor_stop(struct monitor *monitor);

#endif
