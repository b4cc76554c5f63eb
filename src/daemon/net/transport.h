/* A connected, non-blocking socket, plain or under TLS. */
#ifndef DAEMON_NET_TRANSPORT_H
#define DAEMON_NET_TRANSPORT_H

#include <event2/buffer.h>
#include <openssl/ssl.h>
#include <stdbool.h>

/* The least room that transport_read needs: a whole TLS record, so that none stays half read. */
#define TRANSPORT_READ_MIN ((size_t)SSL3_RT_MAX_PLAIN_LENGTH)

struct transport {
    int fd;
    SSL *tls;              /* NULL for plain text */
    bool read_needs_write; /* the handshake waits for room: read again once the socket has it */
    const char *problem;   /* after TRANSPORT_FAILED; static */
};

enum transport_result { TRANSPORT_OK, TRANSPORT_BLOCKED, TRANSPORT_ENDED, TRANSPORT_FAILED };

/* Takes over `fd`. With a context it never speaks plain text. Close it also on failure. */
bool transport_open(struct transport *transport, int fd, SSL_CTX *context);
void transport_close(struct transport *transport);

enum transport_result transport_read(struct transport *transport, uint8_t *data, size_t room,
                                     size_t *size);
/* TRANSPORT_OK if it sent any of the output, which is not empty. */
enum transport_result transport_write(struct transport *transport, struct evbuffer *output);
/* Ends our side. What is read from then on is raw, and only fit to be thrown away. */
void transport_shut_down(struct transport *transport);

#endif
