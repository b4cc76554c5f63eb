/* Replaces the configuration of a running daemon. */
#ifndef DAEMON_RELOAD_H
#define DAEMON_RELOAD_H

#include "daemon/net/sockets.h"
#include "daemon/server.h"

/* What the daemon started with. A change to one of these is logged as needing a restart. */
struct start_settings {
    size_t workers;
    uid_t uid;
    gid_t gid;
};

/* Loads the file again and makes it current. After any error the old configuration stays. */
bool reload(struct server *server, const struct sockets *sockets,
            const struct start_settings *first, struct fault *fault);

#endif
