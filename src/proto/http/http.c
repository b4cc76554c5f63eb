/* The course of each request on a connection: its head, its body, then the reply. */
#include "proto/http/http.h"

#include <inttypes.h>
#include <stdlib.h>
#include <string.h>

#include "proto/http/envelope.h"
#include "proto/http/parser.h"
#include "proto/http/query.h"
#include "proto/http/routes.h"

/* Lets evhttp answer a request whose own head it could not be given. */
static const char STAND_IN_HEAD[] = "GET / HTTP/1.1\r\n\r\n";
static const char CONTINUE[] = "HTTP/1.1 100 Continue\r\n\r\n";

/* One request and its reply. */
struct exchange {
    struct request_context *context; /* NULL once it is answered */
    bool has_own_context;
    uint64_t text_limit;
    uint64_t bytes_in;
    struct framing framing;
    struct fields fields;
    struct route route;
    struct request *request;
    bool has_result;
    struct envelope envelope;
    struct reply reply;
    struct refusal refusal;
};

struct http_session {
    struct session session;
    struct engine engine;
    struct exchange *exchange; /* NULL between requests */
};

static void end_exchange(struct http_session *http, enum session_state state)
{
    struct exchange *exchange = http->exchange;
    struct session_env *env = http->session.env;
    http->session.state = state;
    http->exchange = NULL;
    if (!exchange)
        return;
    request_free(exchange->request);
    if (exchange->context)
        env->calls->discard(env, exchange->context);
    buffer_release(&exchange->framing.lines);
    buffer_release(&exchange->reply.body);
    free(exchange);
}

static bool begin_exchange(struct http_session *http)
{
    struct session_env *env = http->session.env;
    struct exchange *exchange = http->exchange = calloc(1, sizeof *exchange);
    if (!exchange)
        return false;
    exchange->context = env->calls->admit(env);
    if (!exchange->context)
        return false;
    exchange->text_limit = exchange->context->env.text_limit;
    exchange->framing.line_limit = exchange->context->line_limit;
    exchange->framing.lines.budget = env->budget;
    exchange->reply = (struct reply){.status = STATUS_OK, .body.budget = env->budget};
    http->session.state = SESSION_RECEIVING;
    return true;
}

/*
 * The first ticket only told the limits. This trades it for one that counts the request's own token
 * and no earlier one, since a proxy sends many users' requests on one connection.
 */
static bool identify(struct exchange *exchange, struct session_env *env, struct span token,
                     struct fault *fault)
{
    if (!env->calls->authenticate(env, token.data, token.size, fault))
        return false;
    struct request_context *context = env->calls->admit(env);
    if (!context)
        return fault_no_memory(fault);
    env->calls->discard(env, exchange->context);
    exchange->context = context;
    exchange->has_own_context = true;
    return true;
}

/* Ends an answered exchange once the rest of its body, if any, has been skipped. */
static void complete_exchange(struct http_session *http)
{
    const struct exchange *exchange = http->exchange;
    if (exchange->framing.stage == FRAMING_DONE)
        end_exchange(http, exchange->reply.is_last ? SESSION_CLOSING : SESSION_IDLE);
}

static void complete(struct http_session *http, uint64_t bytes_out)
{
    struct exchange *exchange = http->exchange;
    struct session_env *env = http->session.env;
    struct outcome outcome = {
        .verb = exchange->route.verb ? exchange->route.verb : "invalid",
        .fault = exchange->refusal.fault.code,
        .bytes_in = exchange->bytes_in,
        .bytes_out = bytes_out,
    };
    json_t *result = NULL;
    if (exchange->has_result && outcome.fault == FAULT_NONE)
        outcome.result = result = json_incref(request_result(exchange->request));
    /* The request borrows from the ticket, so it goes first. */
    request_free(exchange->request);
    exchange->request = NULL;
    env->calls->complete(env, exchange->context, &outcome);
    exchange->context = NULL;
    json_decref(result);
}

/* With `hang_up`, what is left of the request is not read. */
static void answer(struct http_session *http, bool hang_up)
{
    struct exchange *exchange = http->exchange;
    const struct framing *framing = &exchange->framing;
    struct reply *reply = &exchange->reply;
    /* A client that awaits "100 Continue" may or may not send its body now. */
    hang_up |= framing->expects_continue && framing->stage != FRAMING_DONE;
    reply->is_http_1_0 = framing->is_http_1_0;
    reply->is_last = hang_up || http->session.env->draining || exchange->fields.wants_close ||
                     (framing->is_http_1_0 && !exchange->fields.wants_keep_alive);
    size_t bytes_out = reply->body.size;
    bool sent = reply_send(reply, &http->engine, http->session.output);
    complete(http, bytes_out);
    if (hang_up || !sent)
        end_exchange(http, SESSION_CLOSING);
    else
        complete_exchange(http);
}

/* A refusal may come before the head is whole, or before its token is accepted. */
static bool prepare_to_refuse(struct http_session *http)
{
    struct exchange *exchange = http->exchange;
    struct session_env *env = http->session.env;
    struct fault ignored;
    return (exchange->has_own_context || identify(exchange, env, (struct span){0}, &ignored)) &&
           (http->engine.message ||
            engine_parse(&http->engine, env->base, STAND_IN_HEAD, strlen(STAND_IN_HEAD), &ignored));
}

static void refuse(struct http_session *http, bool hang_up)
{
    struct exchange *exchange = http->exchange;
    struct refusal *refusal = &exchange->refusal;
    /* Else the token was refused, whoever the peer may be without it. */
    bool was_admitted = exchange->has_own_context;
    if (!exchange->context || !prepare_to_refuse(http)) {
        end_exchange(http, SESSION_CLOSING);
        return;
    }
    if (refusal->fault.code == FAULT_FORBIDDEN && !(was_admitted && exchange->context->identified))
        refusal->status = STATUS_UNAUTHORIZED;
    exchange->reply.allow = exchange->route.methods;
    if (reply_set_refusal(&exchange->reply, refusal))
        answer(http, hang_up);
    else
        end_exchange(http, SESSION_CLOSING);
}

static void refuse_for_request(struct http_session *http)
{
    http->exchange->refusal.fault = *request_fault(http->exchange->request);
    refuse(http, false);
}

static void wake(void *arg)
{
    struct session_env *env = arg;
    env->calls->wake(env);
}

/* Moves the finished request's result or output into the reply. */
static enum request_progress write_reply(struct exchange *exchange)
{
    struct request *request = exchange->request;
    struct reply *reply = &exchange->reply;
    if (!exchange->route.op->has_output)
        return reply_set_json(reply, request_result(request)) ? REQUEST_DONE : REQUEST_FAILED;
    struct buffer *output = request_output(request);
    if (exchange->fields.wants_json) {
        reply->type = REPLY_JSON;
        return envelope_write(&exchange->envelope, request_result(request), output, &reply->body);
    }
    reply->type = request_output_type(request);
    reply->body = *output;
    *output = (struct buffer){.budget = output->budget};
    return REQUEST_DONE;
}

static void finish(struct http_session *http)
{
    struct exchange *exchange = http->exchange;
    enum request_progress progress = REQUEST_DONE;
    if (!exchange->has_result)
        progress = request_finish(exchange->request, wake, http->session.env);
    if (progress == REQUEST_DONE) {
        exchange->has_result = true;
        progress = write_reply(exchange);
    }
    if (progress == REQUEST_DONE) {
        answer(http, false);
    } else if (progress != REQUEST_FAILED) {
        http->session.state = SESSION_WAITING;
        if (progress == REQUEST_AGAIN)
            wake(http->session.env);
    } else if (exchange->has_result) {
        fault_no_memory(&exchange->refusal.fault);
        refuse(http, false);
    } else {
        refuse_for_request(http);
    }
}

static bool begin_operation(struct exchange *exchange, struct evhttp_request *message)
{
    struct fault *fault = &exchange->refusal.fault;
    const struct framing *framing = &exchange->framing;
    exchange->request = request_new(exchange->route.op, &exchange->context->env);
    if (!exchange->request)
        return fault_no_memory(fault);
    const char *query = evhttp_uri_get_query(evhttp_request_get_evhttp_uri(message));
    if (!query_apply(query, exchange->fields.charset, exchange->request, fault))
        return false;
    /* evhttp's copy is many times their size and off the budget, and a body may take minutes. */
    fields_forget(message, &exchange->fields);
    if (request_begin(exchange->request,
                      framing->chunked ? REQUEST_SIZE_UNKNOWN : framing->announced))
        return true;
    *fault = *request_fault(exchange->request);
    return false;
}

/* The limit holds for a body that is only skipped, too. */
static bool check_size(struct exchange *exchange)
{
    if (exchange->framing.announced <= exchange->text_limit)
        return true;
    exchange->refusal.status = STATUS_BY_FAULT;
    return fault_set(&exchange->refusal.fault, FAULT_TOO_LARGE,
                     "the body is larger than %" PRIu64 " bytes (limits.text)",
                     exchange->text_limit);
}

static void take_head(struct http_session *http)
{
    struct exchange *exchange = http->exchange;
    struct session_env *env = http->session.env;
    struct refusal *refusal = &exchange->refusal;
    struct framing *framing = &exchange->framing;
    if (!engine_parse(&http->engine, env->base, framing->lines.data, framing->lines.size,
                      &refusal->fault)) {
        refuse(http, true);
        return;
    }
    struct evhttp_request *message = http->engine.message;
    bool good = fields_read(message, &exchange->fields, refusal) &&
                routes_find(message, &exchange->route, refusal) &&
                identify(exchange, env, exchange->fields.token, &refusal->fault);
    if (!check_size(exchange)) {
        refuse(http, true);
    } else if (good && exchange->route.resource) {
        if (routes_serve(exchange->route.resource, env, exchange->context, &exchange->reply) ||
            fault_no_memory(&refusal->fault))
            answer(http, false);
        else
            refuse(http, false);
    } else if (!good || !begin_operation(exchange, message)) {
        refuse(http, false);
    } else if (framing->stage == FRAMING_DONE) {
        finish(http);
    } else if (framing->expects_continue) {
        framing->expects_continue = false;
        if (evbuffer_add(http->session.output, CONTINUE, strlen(CONTINUE)) != 0)
            end_exchange(http, SESSION_CLOSING);
    }
}

static size_t feed(struct session *session, const uint8_t *data, size_t size)
{
    struct http_session *http = CONTAINER_OF(session, struct http_session, session);
    /* Some clients send a line end behind a body. */
    if (!http->exchange && (data[0] == '\r' || data[0] == '\n'))
        return 1;
    if (!http->exchange && !begin_exchange(http)) {
        end_exchange(http, SESSION_CLOSING);
        return 0;
    }
    struct exchange *exchange = http->exchange;
    size_t taken = 0;
    enum framing_event event =
        framing_feed(&exchange->framing, data, size, &taken, &exchange->refusal);
    if (event == FRAMING_BODY)
        exchange->bytes_in += taken;
    if (event == FRAMING_HEAD)
        take_head(http);
    else if (event == FRAMING_REFUSED ||
             (exchange->framing.stage > FRAMING_FIELD && !check_size(exchange)))
        refuse(http, true);
    else if (!exchange->context)
        complete_exchange(http);
    else if (event == FRAMING_BODY && !request_feed(exchange->request, data, taken))
        refuse_for_request(http);
    else if (exchange->framing.stage == FRAMING_DONE)
        finish(http);
    return taken;
}

static void resume(struct session *session)
{
    finish(CONTAINER_OF(session, struct http_session, session));
}

static void abandon(struct session *session, const struct fault *why)
{
    struct http_session *http = CONTAINER_OF(session, struct http_session, session);
    if (!http->exchange) {
        session->state = SESSION_CLOSING;
        return;
    }
    http->exchange->refusal = (struct refusal){.fault = *why};
    refuse(http, true);
}

static struct session *open_session(struct session_env *env, struct evbuffer *output)
{
    struct http_session *http = calloc(1, sizeof *http);
    if (!http)
        return NULL;
    http->session = (struct session){.state = SESSION_IDLE, .env = env, .output = output};
    return &http->session;
}

static void close_session(struct session *session)
{
    struct http_session *http = CONTAINER_OF(session, struct http_session, session);
    end_exchange(http, SESSION_CLOSING);
    engine_stop(&http->engine);
    free(http);
}

const struct protocol http_protocol = {
    .open = open_session,
    .feed = feed,
    .resume = resume,
    .abandon = abandon,
    .close = close_session,
};
