/* The connection that --connect names. If TLS is asked for, it never falls back to plain text. */
#ifndef CLI_CLIENT_SOCKET_H
#define CLI_CLIENT_SOCKET_H

#include <openssl/types.h>

#include "cli/args.h"

struct client_socket {
    int fd;
    SSL *tls; /* NULL on a plain connection */
    bool is_tcp;
    unsigned timeout_ms;
    short awaited; /* the poll events that blocked calls need */
};

enum socket_result { SOCKET_OK, SOCKET_BLOCKED, SOCKET_EOF, SOCKET_FAILED };

/*
 * With `carries_token` it refuses plain TCP beyond loopback, unless --allow-plain-token is given.
 * Close it even after a failure.
 */
bool client_socket_open(struct client_socket *sock, const struct command *command,
                        bool carries_token, struct fault *fault);
void client_socket_close(struct client_socket *sock);

/*
 * Both are non-blocking. After SOCKET_BLOCKED, call client_socket_send with the same bytes again.
 */
enum socket_result client_socket_send(struct client_socket *sock, const void *data, size_t size,
                                      size_t *sent, struct fault *fault);
enum socket_result client_socket_receive(struct client_socket *sock, void *data, size_t capacity,
                                         size_t *got, struct fault *fault);
/* Waits until a blocked call can go on, or fails with FAULT_TIMEOUT. */
bool client_socket_wait(struct client_socket *sock, struct fault *fault);

#endif
