/* A session_env without I/O, on which a fuzzer drives a session. */
#ifndef FUZZ_SESSION_ENV_H
#define FUZZ_SESSION_ENV_H

#undef NDEBUG
#include <assert.h>
#include <string.h>

#include "proto/session.h"

static struct request_context context = {
    .env.text_limit = 512, .env.mail_limit = 512, .line_limit = 256};
static struct budget budget = {.limit = 64 * MIB};
static unsigned contexts_out;
static unsigned completed;
static bool woken;

static struct request_context *admit(struct session_env *env)
{
    (void)env;
    contexts_out++;
    return &context;
}

static void discard(struct session_env *env, struct request_context *returned)
{
    (void)env;
    assert(returned == &context && contexts_out > 0);
    contexts_out--;
}

static void complete(struct session_env *env, struct request_context *returned,
                     const struct outcome *outcome)
{
    assert(outcome->fault == FAULT_NONE ? outcome->verb != NULL : !outcome->op.verdict);
    completed++;
    discard(env, returned);
}

static bool authenticate(struct session_env *env, const char *token, size_t size,
                         struct fault *fault)
{
    (void)env;
    context.identified = token && size == 2 && memcmp(token, "ok", size) == 0;
    return !token || context.identified || fault_set(fault, FAULT_FORBIDDEN, "wrong token");
}

static json_t *stats(struct session_env *env)
{
    (void)env;
    return json_object();
}

static bool metrics(struct session_env *env, struct buffer *text)
{
    (void)env;
    return buffer_append_string(text, "up 1\n");
}

static void wake(struct session_env *env)
{
    (void)env;
    woken = true;
}

static const struct session_env_calls calls = {
    .admit = admit,
    .complete = complete,
    .discard = discard,
    .authenticate = authenticate,
    .stats = stats,
    .metrics = metrics,
    .wake = wake,
};
static struct session_env env = {.calls = &calls, .budget = &budget};

/* Checks and drains the one reply in `output`, and notes in `record` what it said. */
typedef void take_reply_fn(struct evbuffer *output, struct buffer *record);

static void converse(const struct protocol *protocol, take_reply_fn *take_reply,
                     const uint8_t *data, size_t size, size_t piece, struct buffer *record)
{
    struct evbuffer *output = evbuffer_new();
    struct session *session = protocol->open(&env, output);
    for (size_t at = 0; session->state != SESSION_CLOSING;) {
        if (session->state == SESSION_WAITING) {
            assert(woken);
            woken = false;
            protocol->resume(session);
        } else if (at < size) {
            size_t taken = protocol->feed(session, data + at, smaller(piece, size - at));
            assert(taken > 0 && taken <= smaller(piece, size - at));
            at += taken;
        } else {
            protocol->abandon(session, &(struct fault){FAULT_BAD_REQUEST, "cut short"});
        }
        if (evbuffer_get_length(output) > 0)
            take_reply(output, record);
    }
    protocol->close(session);
    evbuffer_free(output);
    assert(contexts_out == 0 && completed == 0 && budget.used == 0);
}

/* The bytes must give the same replies whole and in pieces. */
static void compare_splits(const struct protocol *protocol, take_reply_fn *take_reply,
                           const uint8_t *data, size_t size)
{
    if (!env.base) {
        env.base = event_base_new();
        context.env.crypto = cbind_context_new(NULL);
        context.env.keys.ring = cbind_keyring_new(NULL);
        context.env.budget = &budget;
        cbind_limits_resolve(&context.env.limits);
    }
    struct buffer whole = {0};
    struct buffer pieces = {0};
    converse(protocol, take_reply, data, size, SIZE_MAX, &whole);
    converse(protocol, take_reply, data, size, 1 + size % 7, &pieces);
    assert(whole.size == pieces.size &&
           (whole.size == 0 || memcmp(whole.data, pieces.data, whole.size) == 0));
    buffer_release(&whole);
    buffer_release(&pieces);
}

#endif
