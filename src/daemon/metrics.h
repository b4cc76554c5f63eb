/* The counters as STATS and /metrics show them. */
#ifndef DAEMON_METRICS_H
#define DAEMON_METRICS_H

#include <jansson.h>

#include "daemon/server.h"
#include "util/buffer.h"

/* A new reference; NULL when out of memory. */
json_t *metrics_json(struct server *server);
/* Appends Prometheus's text format. False when out of memory. */
bool metrics_prometheus(struct server *server, struct buffer *text);

#endif
