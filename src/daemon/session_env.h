/* The daemon's side of struct session_env: request contexts, tokens, log lines and counters. */
#ifndef DAEMON_SESSION_ENV_H
#define DAEMON_SESSION_ENV_H

#include "daemon/access.h"
#include "daemon/worker.h"
#include "proto/session_env.h"

/* A connection as its requests see it. */
struct peer {
    struct session_env env;
    struct worker *worker;
    struct arrival arrival;
    struct transport transport;
    struct token token;
    /* The grant holds while the configuration and the token are those that it was made for. */
    struct grant grant;
    uint64_t granted_serial;
    struct token granted_token;

    bool awaits_signature; /* from a key in no token, so that the wait is short */
    struct offload_job job;
    void (*job_done)(void *arg); /* set while the job is queued or runs */
};

/* Each is the member of struct session_env_calls with the same name. */
struct request_context *peer_admit(struct session_env *env);
void peer_complete(struct session_env *env, struct request_context *context,
                   const struct outcome *outcome);
void peer_complete_mail(struct session_env *env, struct request_context *context,
                        const struct mail_outcome *outcome);
void peer_discard(struct session_env *env, struct request_context *context);
bool peer_authenticate(struct session_env *env, const char *token, size_t size,
                       struct fault *fault);
json_t *peer_stats(struct session_env *env);
bool peer_metrics(struct session_env *env, struct buffer *text);

/* Logs an event of the connection itself. `message` may be NULL. */
void peer_log(const struct peer *peer, enum log_level level, const char *event,
              const char *message);

#endif
