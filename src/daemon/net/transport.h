/* A connected, non-blocking socket, plain or under TLS. */
#ifndef DAEMON_NET_TRANSPORT_H
#define DAEMON_NET_TRANSPORT_H

#include <event2/buffer.h>
#include <openssl/ssl.h>
#include <stdbool.h>

/*
 * The smallest buffer for transport_read: a whole TLS record (RFC 8446 section 5.1). The rest of a
 * partly read record would stay inside OpenSSL, where epoll cannot see it.
 */
#define TRANSPORT_READ_MIN ((size_t)SSL3_RT_MAX_PLAIN_LENGTH)

struct transport {
    int fd;
    SSL *tls;              /* NULL for plain text */
    bool read_needs_write; /* SSL_ERROR_WANT_WRITE: read again when writable */
    const char *problem;   /* after TRANSPORT_FAILED; static */
    bool is_tls_error;     /* the problem lies in what the peer sent: it did not merely hang up */
};

enum transport_result { TRANSPORT_OK, TRANSPORT_BLOCKED, TRANSPORT_ENDED, TRANSPORT_FAILED };

/* Takes over `fd`. With a context it never speaks plain text. Close it also on failure. */
bool transport_open(struct transport *transport, int fd, SSL_CTX *context);
void transport_close(struct transport *transport);

enum transport_result transport_read(struct transport *transport, uint8_t *data, size_t room,
                                     size_t *size);
/* `output` must not be empty. TRANSPORT_OK if at least one byte was sent. */
enum transport_result transport_write(struct transport *transport, struct evbuffer *output);
/*
 * Sends close_notify and shuts down writing. Later reads bypass TLS: only discard what they give.
 */
void transport_shut_down(struct transport *transport);

#endif
