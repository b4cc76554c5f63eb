/* Replaces the configuration of a running daemon: when asked to, and when its key process is lost.
 */
#ifndef DAEMON_RELOAD_H
#define DAEMON_RELOAD_H

#include "daemon/keyproc/loading.h"
#include "daemon/server.h"

/* What the daemon started with. A change to one of these is logged as needing a restart. */
struct start_settings {
    size_t workers;
    uid_t uid;
    gid_t gid;
};

/* Set the first members, and zero the rest. It belongs to the main thread. */
struct reloader {
    struct server *server;
    const struct sockets *sockets;
    struct monitor *monitor;
    struct event_base *base;
    struct start_settings first;
    /* Ends each reload. With a fault, the old configuration stays. */
    void (*done)(struct reloader *reloader, const struct fault *fault);
    /* No key process can be had until the daemon is started again. */
    void (*give_up)(struct reloader *reloader, const char *reason);

    struct loading loading;
    uint64_t loading_until;
    struct event *arrival; /* set during a load */
    bool asked_again;
    struct event *key_process; /* NULL if it is lost or not needed */
    bool lost;
    struct event *monitor_end;
    struct event *retry;
    uint64_t retry_ms;
    uint64_t loaded_at;
};

/* Starts to watch the monitor and the key process. False when out of memory. */
bool reloader_start(struct reloader *reloader);
/* Loads the files again and makes them current. If that is slow, it ends in the event loop. */
void reload(struct reloader *reloader);
/* Nothing is called after this, which may be repeated. */
void reloader_stop(struct reloader *reloader);

#endif
