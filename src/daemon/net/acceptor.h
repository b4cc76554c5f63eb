/* Accepts connections on the main thread, and hands each to the worker that has the fewest. */
#ifndef DAEMON_NET_ACCEPTOR_H
#define DAEMON_NET_ACCEPTOR_H

#include "daemon/net/sockets.h"
#include "daemon/worker.h"

struct acceptor;

/* The arguments outlive it; there is a worker for each of the server's shards. NULL on failure. */
struct acceptor *acceptor_new(struct event_base *base, struct server *server,
                              const struct sockets *sockets, struct worker *const *workers);
/*
 * Takes the connections that wait on our own sockets, which a close would reset. Those on an
 * inherited socket wait for the next daemon.
 */
void acceptor_take_waiting(struct acceptor *acceptor);
/* Accepts NULL. */
void acceptor_free(struct acceptor *acceptor);

#endif
