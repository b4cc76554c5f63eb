/* All that the threads share: the configuration, the memory budget, counters and the pool. */
#ifndef DAEMON_SERVER_H
#define DAEMON_SERVER_H

#include "daemon/config/config.h"
#include "daemon/offload.h"
#include "daemon/stats.h"
#include "util/budget.h"

enum server_phase {
    SERVER_RUNNING,
    SERVER_DRAINING, /* no new connections; the open ones finish */
    SERVER_STOPPING  /* what is still open is closed */
};

struct server {
    pthread_mutex_t lock;
    /* Only the main thread changes it, so only that thread may use it without a reference. */
    _Atomic(struct config *) config;
    _Atomic(enum server_phase) phase;
    struct budget budget;
    struct stats stats;
    struct offload_pool pool;
};

/* Makes `config` current, taking over the caller's reference. NULL lets go of the last one. */
void server_publish(struct server *server, struct config *config);
/* A new reference to the current configuration. */
struct config *server_acquire(struct server *server);

#endif
