#include "daemon/session_env.h"

#include <stdlib.h>
#include <string.h>

#include "daemon/metrics.h"
#include "util/clock.h"
#include "util/span.h"

struct held_context {
    struct request_context context;
    struct peer *peer;
    struct worker_config *worker_config;
    struct worker_config *successor; /* whose key process signed in place of a lost one, or NULL */
    struct grant grant;
    uint64_t started_us;
};

static struct peer *peer_of(struct session_env *env)
{
    return CONTAINER_OF(env, struct peer, env);
}

static struct held_context *held_of(const struct request_context *context)
{
    return CONTAINER_OF(context, struct held_context, context);
}

static struct held_context *held_of_env(const struct op_env *env)
{
    return held_of(CONTAINER_OF(env, struct request_context, env));
}

/* Asked at each request, so that none that follows a reload sees the old configuration. */
static struct worker_config *current_worker_config(struct peer *peer)
{
    return worker_config_refresh(peer->worker) ? peer->worker->worker_config : NULL;
}

static const cbind_key *signing_key(const struct op_env *env, const char *signer, const char *name,
                                    struct fault *fault)
{
    return access_signing_key(&held_of_env(env)->grant, env->keys.ring, signer, name, fault);
}

static const cbind_key *mail_key(const struct op_env *env, const char *signer, const char *name,
                                 struct fault *fault)
{
    return access_mail_key(&held_of_env(env)->grant, env->keys.ring, signer, name, fault);
}

/* A request that began before its key process was replaced uses the new one, for the same key. */
static struct key_link *link_for(struct held_context *held, const cbind_key *key)
{
    struct key_link *own = held->worker_config->key_link;
    struct worker_config *now = key_link_is_lost(own) ? current_worker_config(held->peer) : NULL;
    const struct key_row *row = now ? key_table_find(&now->config->signing_keys, key) : NULL;
    if (!row || !span_equal(cbind_key_spki(row->public_key), cbind_key_spki(key)))
        return own;
    now->references++;
    worker_config_unref(held->successor);
    held->successor = now;
    return now->key_link;
}

static bool sign(const struct op_env *env, struct sign_job *job)
{
    struct held_context *held = held_of_env(env);
    bool is_quick;
    bool answered = key_link_sign(link_for(held, job->key), job, &is_quick);
    held->peer->awaits_signature = is_quick && !answered;
    return answered;
}

static void offload(const struct op_env *env, void (*work)(void *), void (*done)(void *), void *arg)
{
    struct peer *peer = held_of_env(env)->peer;
    peer->job.work = work;
    peer->job.arg = arg;
    peer->job_done = done;
    offload_submit(&peer->worker->server->pool, &peer->job);
}

static const struct grant *current_grant(struct peer *peer,
                                         const struct worker_config *worker_config)
{
    if (peer->granted_serial != worker_config->serial ||
        CRYPTO_memcmp(&peer->granted_token, &peer->token, sizeof peer->token) != 0) {
        const struct config *config = worker_config->config;
        access_grant(&peer->grant, config, config->listener_of[peer->arrival.socket],
                     &peer->transport, &peer->token);
        peer->granted_serial = worker_config->serial;
        peer->granted_token = peer->token;
    }
    return &peer->grant;
}

struct request_context *peer_admit(struct session_env *env)
{
    struct peer *peer = peer_of(env);
    struct worker_config *worker_config = current_worker_config(peer);
    struct held_context *held = worker_config ? malloc(sizeof *held) : NULL;
    if (!held)
        return NULL;
    const struct config *config = worker_config->config;
    worker_config->references++;
    held->peer = peer;
    held->worker_config = worker_config;
    held->successor = NULL;
    held->grant = *current_grant(peer, worker_config);
    held->started_us = clock_us();
    held->context = (struct request_context){
        .env = {.crypto = worker_config->crypto,
                .keys = {config->ring, worker_config->resolver},
                .limits = config->limits.library,
                .text_limit = config->limits.text,
                .mail_limit = config->limits.mail,
                .mail_policy = &config->mail,
                .budget = env->budget,
                .signing_key = signing_key,
                .mail_key = mail_key,
                .subdomain_keys = config->subdomain_keys,
                .sign = sign,
                .offload = offload},
        .line_limit = config->limits.line,
        .listener_signs = held->grant.listener->sign,
        .identified = held->grant.client_count > 0,
        .client = held->grant.client_count > 0 ? held->grant.clients[0]->name : NULL,
    };
    return &held->context;
}

void peer_discard(struct session_env *env, struct request_context *context)
{
    (void)env;
    if (!context)
        return;
    worker_config_unref(held_of(context)->worker_config);
    worker_config_unref(held_of(context)->successor);
    free(held_of(context));
}

static void begin_line(struct log_line *line, const struct peer *peer, enum log_level level,
                       const char *event)
{
    log_begin(line, level, event);
    log_number(line, "conn", peer->arrival.id);
    log_string(line, "protocol", protocol_names[peer->arrival.protocol]);
    if (line->enabled && peer->arrival.from.any.sa_family != AF_UNIX) {
        char from[ADDRESS_TEXT_MAX];
        address_format(&peer->arrival.from, from);
        log_string(line, "peer", from);
    }
}

void peer_log(const struct peer *peer, enum log_level level, const char *event, const char *message)
{
    struct log_line line;
    begin_line(&line, peer, level, event);
    log_string(&line, "message", message);
    log_end(&line);
}

/* The first health check shows that they arrive. The rest would bury the other lines. */
static bool is_repeated_probe(const struct outcome *outcome)
{
    static atomic_flag seen = ATOMIC_FLAG_INIT;
    return outcome->fault == FAULT_NONE && outcome->verb &&
           (strcmp(outcome->verb, "ping") == 0 || strcmp(outcome->verb, "healthz") == 0) &&
           atomic_flag_test_and_set(&seen);
}

static enum log_level level_of(const struct outcome *outcome)
{
    if (outcome->fault == FAULT_INTERNAL)
        return LOG_LEVEL_ERROR;
    if (outcome->fault == FAULT_FORBIDDEN || outcome->fault == FAULT_BUSY)
        return LOG_LEVEL_WARNING;
    return is_repeated_probe(outcome) ? LOG_LEVEL_DEBUG : LOG_LEVEL_INFO;
}

static void count_and_log(struct peer *peer, struct request_context *context, struct sample *sample,
                          struct log_line *line)
{
    sample->protocol = peer->arrival.protocol;
    sample->us = clock_us() - held_of(context)->started_us;
    stats_count(peer->worker->shard, sample);
    log_number(line, "us", sample->us);
    log_end(line);
    peer_discard(&peer->env, context);
}

void peer_complete(struct session_env *env, struct request_context *context,
                   const struct outcome *outcome)
{
    struct sample sample = {.verb = outcome->verb ? outcome->verb : "invalid",
                            .result = fault_name(outcome->fault),
                            .verdict = outcome->op.verdict,
                            .action = outcome->op.action,
                            .reason = outcome->op.reason,
                            .bytes_in = outcome->bytes_in,
                            .bytes_out = outcome->bytes_out};
    /* No error message and no parameter is logged: either could quote a client's text. */
    struct log_line line;
    begin_line(&line, peer_of(env), level_of(outcome), "request");
    log_string(&line, "client", context->client);
    log_string(&line, "verb", sample.verb);
    log_string(&line, "result", sample.result);
    log_string(&line, "action", sample.action);
    log_string(&line, "verdict", sample.verdict);
    log_string(&line, "reason", sample.reason);
    log_string(&line, "cause", outcome->op.cause[0] ? outcome->op.cause : NULL);
    log_string(&line, "carrier", outcome->op.carrier);
    if (outcome->op.domain[0])
        log_string(&line, "domain", outcome->op.domain);
    if (outcome->op.signer[0]) {
        log_string(&line, "signer", outcome->op.signer);
        log_string(&line, "key", outcome->op.key);
    }
    log_number(&line, "in", sample.bytes_in);
    log_number(&line, "out", sample.bytes_out);
    count_and_log(peer_of(env), context, &sample, &line);
}

void peer_complete_mail(struct session_env *env, struct request_context *context,
                        const struct mail_outcome *outcome)
{
    struct sample sample = {.action = outcome->action ? outcome->action : "none",
                            .reason = outcome->reason,
                            .verdict = outcome->verdict,
                            .bytes_in = outcome->bytes_in};
    struct log_line line;
    begin_line(&line, peer_of(env), outcome->detail ? LOG_LEVEL_WARNING : LOG_LEVEL_INFO, "mail");
    log_string(&line, "queue_id", outcome->queue_id);
    log_string(&line, "action", outcome->action);
    log_string(&line, "verdict", outcome->verdict);
    log_string(&line, "reason", outcome->reason);
    log_string(&line, "cause", outcome->cause);
    log_string(&line, "carrier", outcome->carrier);
    log_string(&line, "not_signed", outcome->not_signed);
    log_string(&line, "domain", outcome->domain);
    log_string(&line, "signer", outcome->signer);
    log_string(&line, "key", outcome->key);
    log_string(&line, "detail", outcome->detail);
    log_number(&line, "in", sample.bytes_in);
    count_and_log(peer_of(env), context, &sample, &line);
}

bool peer_authenticate(struct session_env *env, const char *token, size_t size, struct fault *fault)
{
    struct peer *peer = peer_of(env);
    peer->token = (struct token){0};
    if (!token)
        return true;
    const struct worker_config *worker_config = current_worker_config(peer);
    struct token offered;
    if (!worker_config || !token_set(&offered, token, size))
        return fault_no_memory(fault);
    const struct config *config = worker_config->config;
    if (peer->arrival.exposed && !peer->transport.tls &&
        !config->listener_of[peer->arrival.socket]->allow_plain_tokens)
        return fault_set(fault, FAULT_FORBIDDEN,
                         "a token on plain TCP beyond loopback can be overheard; give the listener "
                         "\"tls\", or allow_plain_tokens = true");
    if (!access_find_token(config, &offered))
        return fault_set(fault, FAULT_FORBIDDEN, "no client has this token");
    peer->token = offered;
    return true;
}

json_t *peer_stats(struct session_env *env)
{
    return metrics_json(peer_of(env)->worker->server);
}

bool peer_metrics(struct session_env *env, struct buffer *text)
{
    return metrics_prometheus(peer_of(env)->worker->server, text);
}
