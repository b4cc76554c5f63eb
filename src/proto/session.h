/*
 * A protocol on a byte stream, without I/O. The daemon reads, feeds the session, and writes all
 * that the session added to `output` in one call. It also owns time-outs, back-pressure and TLS.
 */
#ifndef PROTO_SESSION_H
#define PROTO_SESSION_H

#include <event2/buffer.h>

#include "proto/session_env.h"

enum session_state {
    SESSION_IDLE,      /* between requests or messages: closing now loses nothing */
    SESSION_RECEIVING, /* inside one */
    SESSION_WAITING,   /* not fed until it leaves this state; it calls its env's `wake` */
    SESSION_CLOSING    /* the daemon sends the output and closes */
};

/* The first member of each protocol's own struct. */
struct session {
    enum session_state state;
    struct session_env *env;
    struct evbuffer *output;
};

struct protocol {
    /* NULL when out of memory. The env and output outlive the session. */
    struct session *(*open)(struct session_env *env, struct evbuffer *output);
    /*
     * Takes at least one byte, unless it leaves the state WAITING or CLOSING, and returns how many.
     * It stops behind each reply, so that the daemon can hold back the rest.
     */
    size_t (*feed)(struct session *session, const uint8_t *data, size_t size);
    /* Follows `wake`, if the session is still SESSION_WAITING. */
    void (*resume)(struct session *session);
    /*
     * No more input comes: the peer shut down its side, or time ran out. The session may add a last
     * reply from `why`, and becomes SESSION_CLOSING.
     */
    void (*abandon)(struct session *session, const struct fault *why);
    /* In any state. Gives back its request context and cancels what it waits for. */
    void (*close)(struct session *session);
    /* The peer expects no reply to most of what it sends, so TCP must acknowledge at once. */
    bool wants_quick_ack;
};

extern const struct protocol line_protocol, http_protocol, milter_protocol;

#endif
