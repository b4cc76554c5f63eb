#include "proto/line/verbs.h"

#include "util/json.h"
#include "util/words.h"

#define QUOTED_VERB_MAX 32

static json_t *run_nothing(struct verb_call *call)
{
    (void)call;
    return json_object();
}

static json_t *run_keys(struct verb_call *call)
{
    return op_keys_json(call->context->env.keys.ring);
}

static json_t *run_stats(struct verb_call *call)
{
    return call->env->calls->stats(call->env);
}

/* A word that might be a mistyped token is never quoted back. */
static bool read_auth_token(struct verb_call *call, struct parameter *token)
{
    struct parameter other;
    if (!request_line_next(call->command, token, call->fault) ||
        !words_equal(token->name, token->name_size, "token") ||
        request_line_next(call->command, &other, call->fault) || call->fault->code != FAULT_NONE)
        return fault_set(call->fault, FAULT_BAD_REQUEST,
                         "AUTH takes the parameter \"token\" once, percent-encoded, and no other");
    return true;
}

static json_t *run_auth(struct verb_call *call)
{
    const struct session_env_calls *calls = call->env->calls;
    struct parameter token;
    /* A failed AUTH must not leave the connection speaking for the client before. */
    calls->authenticate(call->env, NULL, 0, call->fault);
    bool accepted = read_auth_token(call, &token) &&
                    calls->authenticate(call->env, token.value, token.value_size, call->fault);
    struct request_context *context = calls->admit(call->env);
    if (!context)
        return NULL;
    calls->discard(call->env, call->context);
    call->context = context;
    return accepted ? json_pack("{ss?}", "client", context->client) : NULL;
}

static json_t *run_help(struct verb_call *call);

static const struct verb verbs[] = {
    {"ping", "Answers, to show that the daemon is there.", run_nothing, false, false},
    {"keys", "Lists the public keys as a JWK set.", run_keys, false, false},
    {"stats", "Gives the daemon's counters.", run_stats, false, false},
    {"help", "Gives this list.", run_help, false, false},
    {"auth", "Presents a client's token: AUTH token=...", run_auth, true, false},
    {"quit", "Closes the connection.", run_nothing, false, true},
};

static json_t *describe_op(const struct op *op)
{
    json_t *parameters = json_array();
    for (const struct param *const *param = op->params; *param; param++)
        parameters = with_element(
            parameters, json_pack("{ssss}", "name", (*param)->name, "summary", (*param)->summary));
    return json_pack("{ssssso}", "name", op->name, "summary", op->summary, "parameters",
                     parameters);
}

static json_t *run_help(struct verb_call *call)
{
    (void)call;
    json_t *operations = json_array();
    json_t *others = json_array();
    for (const struct op *const *op = op_table; *op; op++)
        operations = with_element(operations, describe_op(*op));
    for (size_t i = 0; i < COUNT_OF(verbs); i++)
        others = with_element(
            others, json_pack("{ssss}", "name", verbs[i].name, "summary", verbs[i].summary));
    return json_pack(
        "{sssoso}", "usage",
        "OPERATION [name=value]..., then with size=N exactly N bytes, or else lines up "
        "to a lone dot. The other verbs take no text.",
        "operations", operations, "verbs", others);
}

const struct verb *verb_find(const char *name, size_t size)
{
    for (size_t i = 0; i < COUNT_OF(verbs); i++) {
        if (words_equal_any_case(name, size, verbs[i].name))
            return &verbs[i];
    }
    return NULL;
}

json_t *verb_run(const struct verb *verb, struct verb_call *call)
{
    struct parameter parameter;
    if (!verb->takes_parameters && request_line_next(call->command, &parameter, call->fault))
        fault_set(call->fault, FAULT_BAD_REQUEST, "unknown parameter \"%.*s\": %s takes none",
                  (int)parameter.name_size, parameter.name, verb->name);
    json_t *result = call->fault->code == FAULT_NONE ? verb->run(call) : NULL;
    if (!result && call->fault->code == FAULT_NONE)
        fault_no_memory(call->fault);
    return result;
}

void verb_unknown(const char *name, size_t size, struct fault *fault)
{
    if (words_equal(name, size, "GET") || words_equal(name, size, "POST")) {
        fault_set(fault, FAULT_BAD_REQUEST,
                  "unknown verb \"%.*s\": this listener speaks the line protocol, not HTTP",
                  (int)size, name);
        return;
    }
    struct nearest nearest = {.word = name, .size = size};
    for (const struct op *const *op = op_table; *op; op++)
        nearest_offer(&nearest, (*op)->name);
    for (size_t i = 0; i < COUNT_OF(verbs); i++)
        nearest_offer(&nearest, verbs[i].name);
    fault_set(fault, FAULT_BAD_REQUEST, "unknown verb \"%.*s%s\"; did you mean %s? HELP lists them",
              (int)smaller(size, QUOTED_VERB_MAX), name, size > QUOTED_VERB_MAX ? "..." : "",
              nearest.best);
}
