/* The HTTP front end on evhttp: one server for each worker. */
#ifndef PROTO_HTTP_HTTP_H
#define PROTO_HTTP_HTTP_H

#include <openssl/ssl.h>

#include "proto/host.h"

struct http_limits {
    uint64_t text;            /* bytes in a body */
    size_t line;              /* bytes in a request line */
    unsigned idle_seconds;    /* between requests */
    unsigned stall_seconds;   /* without a byte moving, inside a request or reply */
    unsigned request_seconds; /* for a whole request, however it trickles */
};

struct http_server;
struct http_connection;

/* NULL when out of memory. */
struct http_server *http_server_new(struct event_base *base, const struct http_limits *limits);
/* For requests that begin from now on. */
void http_server_set_limits(struct http_server *server, const struct http_limits *limits);
/* Closes the connections that are left. Accepts NULL. */
void http_server_free(struct http_server *server);

/*
 * Serves an accepted, non-blocking socket, through `tls` if that is not NULL. It takes over both,
 * also on failure (NULL). On success `closed` is called once, never from inside this call, after
 * the last use of the host; the connection is gone then.
 */
struct http_connection *http_serve(struct http_server *server, struct host *host, int fd, SSL *tls,
                                   void (*closed)(struct host *host));

/* Answers the request in flight, or one that comes within a second, and then closes. */
void http_drain(struct http_connection *connection);

#endif
