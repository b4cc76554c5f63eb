/* What the daemon does for a protocol on one connection. Every call is on that connection's thread.
 */
#ifndef PROTO_SESSION_ENV_H
#define PROTO_SESSION_ENV_H

#include <event2/event.h>

#include "mail/disposition.h"
#include "ops/ops.h"

/* One request's or message's hold on the configuration, which a reload does not disturb. */
struct request_context {
    struct op_env env;
    const struct mail_policy *mail;
    size_t mail_limit;   /* bytes in a message */
    size_t line_limit;   /* bytes in a request line, with its line end */
    bool listener_signs; /* `sign = true` */
    bool identified;     /* a `clients` entry matches */
    const char *client;  /* its name */
    /*
     * For a milter, env.signing_key applies only the listener's `signers`: the milter decides which
     * mail is outgoing.
     */
};

/* How a request ended, for its log line and the counters. Strings are borrowed and may be NULL. */
struct outcome {
    const char *verb;      /* an operation's name, or another fixed word, as "ping" */
    enum fault_code fault; /* FAULT_NONE on success */
    const json_t *result;  /* gives the verdict, signer and key */
    uint64_t bytes_in;
    uint64_t bytes_out;
};

struct session_env;

struct session_env_calls {
    /* NULL when out of memory. Hand the ticket back through one of the next three calls. */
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
     * For sessions alone. Asks for the output to be sent and `resume` to be called, on a later turn
     * of the loop, after other connections have had theirs.
     */
    void (*wake)(struct session_env *env);
    /*
     * For sessions alone. Runs `work` on another thread, then `done` on this one; the session is
     * not closed in between. Keep it SESSION_WAITING meanwhile. False if `work` cannot be started.
     */
    bool (*offload)(struct session_env *env, void (*work)(void *arg), void (*done)(void *arg),
                    void *arg);
};

struct session_env {
    const struct session_env_calls *calls;
    struct event_base *base;
    struct budget *budget;
    bool draining; /* the daemon is stopping: tell the peer, where the protocol can */
};

#endif
