/*
 * Moves bytes between a socket and its session: one read and one write for a batch of requests,
 * with back-pressure, time-outs and an orderly close.
 */
#ifndef DAEMON_NET_CONNECTION_H
#define DAEMON_NET_CONNECTION_H

#include "daemon/net/deadline.h"
#include "daemon/session_env.h"

struct connection {
    struct queue_entry entry; /* carries it to its worker */
    LIST_ENTRY(connection) siblings;
    struct peer peer;
    const struct protocol *protocol;
    struct session *session; /* NULL while the connection lingers */

    struct evbuffer *output;
    struct buffer backlog; /* read, but not yet fed */
    size_t backlog_fed;
    size_t charged; /* to the budget, for those two */

    struct event *readable;
    struct event *writable;
    struct event *alarm;
    struct event *next_turn;
    uint64_t alarm_at;
    struct activity activity;
    bool resume_asked;
    bool input_ended;
    bool needs_linger; /* the peer may still be sending, and must get to read our last reply */

    const char *close_deferred; /* why it closes once another thread is done with its request */
};

/* On the main thread; it counts as open from here. NULL when out of memory. */
struct connection *connection_new(struct worker *worker, const struct arrival *arrival);

/* The rest run on the worker's thread, and each may free the connection. */
void connection_start(struct connection *connection);
/* Closes it once it is between requests. */
void connection_drain(struct connection *connection);
/* `why` is static. */
void connection_close(struct connection *connection, const char *why);

#endif
