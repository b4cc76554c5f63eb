/* What the daemon does for a protocol on one connection. Every call is on its thread. */
#ifndef PROTO_SESSION_ENV_H
#define PROTO_SESSION_ENV_H

#include <event2/event.h>

#include "mail/disposition.h"
#include "ops/ops.h"

/* The configuration and rights of one request or message. A reload does not change them. */
struct request_context {
    struct op_env env;
    size_t line_limit;   /* bytes in a request line, with its line end */
    bool listener_signs; /* `sign = true` */
    bool identified;     /* a `clients` entry matches */
    const char *client;  /* its name */
};

/* How a request ended, for its log line and the counters. The verb is static, or NULL. */
struct outcome {
    const char *verb;      /* an operation's name, or another fixed word, as "ping" */
    enum fault_code fault; /* FAULT_NONE on success */
    struct op_outcome op;  /* zero unless an operation succeeded */
    uint64_t bytes_in;
    uint64_t bytes_out;
};

struct session_env;

struct session_env_calls {
    /* NULL when out of memory. Give the context back through one of the next three calls. */
    struct request_context *(*admit)(struct session_env *env);
    void (*complete)(struct session_env *env, struct request_context *context,
                     const struct outcome *outcome);
    void (*complete_mail)(struct session_env *env, struct request_context *context,
                          const struct mail_outcome *outcome);
    /* Without a log line, as for an aborted message. */
    void (*discard)(struct session_env *env, struct request_context *context);

    /*
     * Presents a bearer token, which counts from the next admit until another replaces it; NULL
     * forgets it. A wrong one, or one on plain TCP beyond loopback, is FAULT_FORBIDDEN.
     */
    bool (*authenticate)(struct session_env *env, const char *token, size_t size,
                         struct fault *fault);

    /* The counters: a new reference, and Prometheus text. NULL or false when out of memory. */
    json_t *(*stats)(struct session_env *env);
    bool (*metrics)(struct session_env *env, struct buffer *text);

    /*
     * Asks for the output to be sent and `resume` to be called, on a later turn
     * of the loop, after other connections have had theirs.
     */
    void (*wake)(struct session_env *env);
};

struct session_env {
    const struct session_env_calls *calls;
    struct event_base *base;
    struct budget *budget;
    bool draining; /* the daemon is stopping: tell the peer, where the protocol can */
};

/* Calls a session_env's `wake`, as the `ready` of a request or a mail job. */
static inline void session_wake(void *arg)
{
    struct session_env *env = arg;
    env->calls->wake(env);
}

#endif
