/*
 * A worker's link to the key process of one configuration. The requests of a turn of the event loop
 * go in one write, and their answers mostly come in one read. It never blocks.
 */
#ifndef DAEMON_KEYPROC_LINK_H
#define DAEMON_KEYPROC_LINK_H

#include <event2/event.h>

#include "daemon/config/config.h"
#include "ops/ops.h"

struct key_link;

/* The configuration must outlive it. NULL when out of memory. */
struct key_link *key_link_new(struct event_base *base, const struct config *config);
/* No job may be waiting. It may be called from a job's `done`. Accepts NULL. */
void key_link_free(struct key_link *link);

bool key_link_is_lost(const struct key_link *link);

/*
 * As op_env.sign. A key process that dies or stops answering gives FAULT_BUSY, and its control
 * socket is shut down. *is_quick tells that the key is in no token.
 */
bool key_link_sign(struct key_link *link, struct sign_job *job, bool *is_quick);

#endif
