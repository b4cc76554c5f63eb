/* Accepts connections on the main thread, and hands each to the worker that has the fewest. */
#ifndef DAEMON_NET_ACCEPTOR_H
#define DAEMON_NET_ACCEPTOR_H

#include "daemon/net/sockets.h"
#include "daemon/worker.h"

struct acceptor;

/*
 * The arguments must outlive it. `workers` has server->stats.shard_count entries. NULL on failure.
 */
struct acceptor *acceptor_new(struct event_base *base, struct server *server,
                              const struct sockets *sockets, struct worker *const *workers);
/*
 * Accepts all connections in the listen backlog of the sockets that we bound, since closing those
 * would reset them. A socket inherited from systemd keeps its backlog for the next daemon.
 */
void acceptor_take_waiting(struct acceptor *acceptor);
/* Accepts NULL. */
void acceptor_free(struct acceptor *acceptor);

#endif
