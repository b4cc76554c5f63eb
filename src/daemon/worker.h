/* A thread with an event loop, which serves the connections that it is handed. */
#ifndef DAEMON_WORKER_H
#define DAEMON_WORKER_H

#include <sys/queue.h>

#include "daemon/keyproc/link.h"
#include "daemon/message_queue.h"
#include "daemon/server.h"

#define WORKER_READ_MAX (128 * KIB)

/*
 * One worker's reference to one configuration, with the state that caches its keys. A reload makes
 * a new one, so old keys and DNS answers go with the last request that used them.
 */
struct worker_config {
    size_t references; /* on the worker's thread alone */
    uint64_t serial;   /* rises with each one that a worker makes, from 1 */
    struct config *config;
    cbind_context *crypto;
    struct key_link *key_link;
    struct resolver *resolver; /* NULL when DNS is off */
};

/* Accepts NULL. */
void worker_config_unref(struct worker_config *worker_config);

struct connection;

/* Other threads touch only `queue`, `answered` and `shard`. */
struct worker {
    struct server *server;
    struct stats_shard *shard;
    struct event_base *base;
    struct message_queue queue;
    struct worker_config *worker_config;
    LIST_HEAD(, connection) connections;
    uint64_t draining_since; /* clock_ms; 0 before */
    atomic_bool answered;    /* set each time that the queue wakes it, for the watchdog */
    pthread_t thread;
    /* Sessions use bytes as they are read, so all connections share this. */
    uint8_t input[WORKER_READ_MAX];
};

/* An accepted socket on its way to a worker. */
struct arrival {
    int fd;
    uint64_t id;
    size_t socket; /* the index of the listening one */
    enum protocol_kind protocol;
    bool exposed; /* the listener is on TCP beyond loopback */
    struct address from;
};

/* NULL, with errno set, on failure. */
struct worker *worker_start(struct server *server, size_t index);
/* Brings `worker_config` up to date. False, with nothing changed, when out of memory. */
bool worker_config_refresh(struct worker *worker);
/* From the main thread. False, with the socket still the caller's, when out of memory. */
bool worker_hand_over(struct worker *worker, const struct arrival *arrival);
/* Makes it look at the server's phase and configuration. */
void worker_notify(struct worker *worker);
/* Waits for the thread, once the phase is SERVER_STOPPING, and frees the worker. */
void worker_finish(struct worker *worker);

#endif
