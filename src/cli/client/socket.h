/* The connection that --connect names, with TLS where it is asked for. It never falls back. */
#ifndef CLI_CLIENT_SOCKET_H
#define CLI_CLIENT_SOCKET_H

#include <openssl/types.h>

#include "cli/args.h"

struct link {
    int fd;
    SSL *tls; /* NULL on a plain connection */
    bool is_tcp;
    unsigned timeout_ms;
    short awaited; /* the poll events that blocked calls need */
};

enum link_step { LINK_MOVED, LINK_BLOCKED, LINK_ENDED, LINK_FAILED };

/*
 * With `carries_token` it refuses plain TCP beyond loopback, unless --allow-plain-token is given.
 * Close it even after a failure.
 */
bool link_open(struct link *link, const struct command *command, bool carries_token,
               struct fault *fault);
void link_close(struct link *link);

/* Neither waits. After LINK_BLOCKED, offer link_send the same bytes again. */
enum link_step link_send(struct link *link, const void *data, size_t size, size_t *sent,
                         struct fault *fault);
enum link_step link_receive(struct link *link, void *data, size_t capacity, size_t *got,
                            struct fault *fault);
/* Waits until a blocked call can go on, or fails with FAULT_TIMEOUT. */
bool link_wait(struct link *link, struct fault *fault);

#endif
