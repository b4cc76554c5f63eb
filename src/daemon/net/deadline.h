/* Computes when a connection times out. All times are clock_ms values. */
#ifndef DAEMON_NET_DEADLINE_H
#define DAEMON_NET_DEADLINE_H

#include "daemon/config/config.h"
#include "proto/session.h"

#define DEADLINE_NEVER UINT64_MAX

struct activity {
    uint64_t moved;   /* when a byte was last read or written */
    uint64_t started; /* when the current request or reply began */
};

struct deadline {
    uint64_t at;
    const char *message; /* for the client and the log; static */
};

struct deadline deadline_for(const struct timeouts_config *timeouts, enum protocol_kind protocol,
                             enum session_state state, bool sending,
                             const struct activity *activity);

/*
 * Milliseconds that an idle connection stays open after SIGTERM, in case a request is in transit.
 */
uint64_t deadline_grace(enum protocol_kind protocol);

#endif
