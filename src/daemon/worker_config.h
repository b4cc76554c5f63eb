/*
 * One worker's reference to one configuration, with the state that caches its keys. A reload makes
 * a new one, so old keys and DNS answers go with the last request that used them.
 */
#ifndef DAEMON_WORKER_CONFIG_H
#define DAEMON_WORKER_CONFIG_H

#include "daemon/server.h"

struct worker_config {
    size_t references; /* on the worker's thread alone */
    uint64_t serial;   /* rises with each one that a worker makes, from 1 */
    struct config *config;
    cbind_context *crypto;
    struct resolver *resolver; /* NULL when DNS is off */
};

/*
 * Replaces *current, which may be NULL, unless it has the server's configuration. False, with
 * nothing changed, when out of memory.
 */
bool worker_config_refresh(struct worker_config **current, struct server *server,
                           struct event_base *base);
/* Accepts NULL. */
void worker_config_unref(struct worker_config *worker_config);

#endif
