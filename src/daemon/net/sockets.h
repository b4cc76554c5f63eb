/*
 * The listening sockets: those that we bind, and those inherited by systemd's socket activation. A
 * reload does not change them.
 */
#ifndef DAEMON_NET_SOCKETS_H
#define DAEMON_NET_SOCKETS_H

#include "daemon/config/config.h"

struct listening_socket {
    int fd; /* non-blocking */
    struct address bound;
    bool inherited;
    dev_t device; /* of a Unix socket's file that we made */
    ino_t inode;
};

struct sockets {
    struct listening_socket items[SOCKETS_MAX];
    size_t count;
};

/* Opens one or more for each listener, and fills in config->listener_of. Close also on failure. */
bool sockets_open(struct sockets *sockets, struct config *config, struct fault *fault);
bool sockets_serve(const struct sockets *sockets, const struct config *config,
                   const struct listener_config *listener);
/* Unlinks the Unix sockets that we bound, so that no new client can connect. */
void sockets_unlink(struct sockets *sockets);
void sockets_close(struct sockets *sockets);

#endif
