/* The course of each request on a connection: its header section, its body, the response. */
#include <inttypes.h>
#include <stdlib.h>

#include "proto/http/routes.h"
#include "proto/session.h"

static const char CONTINUE[] = "HTTP/1.1 100 Continue\r\n\r\n";

/* One request and its response. */
struct exchange {
    struct request_context *context; /* NULL once it is answered */
    bool has_own_context;
    uint64_t body_limit;
    uint64_t bytes_in;
    struct http_parser parser;
    struct route route;
    struct request *request;
    bool has_result;
    struct http_response response;
    struct http_error error;
};

struct http_session {
    struct session session;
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
    http_parser_release(&exchange->parser);
    buffer_release(&exchange->response.body);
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
    exchange->body_limit = exchange->context->env.text_limit;
    http_parser_init(&exchange->parser, exchange->context->line_limit, env->budget);
    exchange->response = (struct http_response){.status = HTTP_OK, .body.budget = env->budget};
    http->session.state = SESSION_RECEIVING;
    return true;
}

/*
 * The first context only gave the limits. This replaces it with one that counts the request's own
 * token and no earlier one, since a proxy sends many users' requests on one connection.
 */
static bool identify(struct exchange *exchange, struct session_env *env, const struct buffer *token,
                     struct fault *fault)
{
    if (!env->calls->authenticate(env, (const char *)token->data, token->size, fault))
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
    if (exchange->parser.state == HTTP_COMPLETE)
        end_exchange(http, exchange->response.close ? SESSION_CLOSING : SESSION_IDLE);
}

static void complete(struct http_session *http, uint64_t bytes_out)
{
    struct exchange *exchange = http->exchange;
    struct session_env *env = http->session.env;
    struct outcome outcome = {
        .verb = exchange->route.verb ? exchange->route.verb : "invalid",
        .fault = exchange->error.fault.code,
        .bytes_in = exchange->bytes_in,
        .bytes_out = bytes_out,
    };
    if (exchange->has_result && outcome.fault == FAULT_NONE)
        outcome.op = *request_outcome(exchange->request);
    /* The request borrows from the context, so it goes first. */
    request_free(exchange->request);
    exchange->request = NULL;
    env->calls->complete(env, exchange->context, &outcome);
    exchange->context = NULL;
}

/* With `must_close`, what is left of the request is not read. */
static void send_response(struct http_session *http, bool must_close)
{
    struct exchange *exchange = http->exchange;
    const struct http_parser *parser = &exchange->parser;
    struct http_response *response = &exchange->response;
    /* A client that awaits "100 Continue" may or may not send its body now. */
    must_close |= parser->fields.expects_continue && parser->state != HTTP_COMPLETE;
    response->close = must_close || http->session.env->draining || parser->fields.close ||
                      (parser->is_http_1_0 && !parser->fields.keep_alive);
    size_t bytes_out = response->body.size;
    bool sent = http_response_write(response, parser, http->session.output);
    complete(http, bytes_out);
    if (must_close || !sent)
        end_exchange(http, SESSION_CLOSING);
    else
        complete_exchange(http);
}

static void send_error_response(struct http_session *http, bool must_close)
{
    struct exchange *exchange = http->exchange;
    struct http_error *error = &exchange->error;
    bool was_admitted = exchange->has_own_context;
    /* An error may come before any token is accepted. It is then logged without one. */
    struct fault ignored;
    if (!exchange->context ||
        (!was_admitted && !identify(exchange, http->session.env, &(struct buffer){0}, &ignored))) {
        end_exchange(http, SESSION_CLOSING);
        return;
    }
    /* RFC 9110, section 15.5.2: 401 for a wrong token or none, 403 for a client that we know. */
    if (error->fault.code == FAULT_FORBIDDEN && !(was_admitted && exchange->context->identified))
        error->status = HTTP_UNAUTHORIZED;
    exchange->response.allow = exchange->route.methods;
    if (http_response_set_error(&exchange->response, error))
        send_response(http, must_close);
    else
        end_exchange(http, SESSION_CLOSING);
}

static void send_request_error(struct http_session *http)
{
    http->exchange->error.fault = *request_fault(http->exchange->request);
    send_error_response(http, false);
}

/* Moves the finished request's result or output into the response. */
static enum request_progress set_content(struct exchange *exchange)
{
    struct request *request = exchange->request;
    struct http_response *response = &exchange->response;
    if (!exchange->route.op->has_output)
        return http_response_set_json(response, request_result(request)) ? REQUEST_DONE
                                                                         : REQUEST_FAILED;
    struct buffer *output = request_output(request);
    if (exchange->route.op->takes_mail) {
        const char *reason = request_outcome(request)->reason;
        response->reason = reason ? reason : "ok";
    }
    if (exchange->parser.fields.accepts_json)
        return http_response_add_result(response, request_result(request), output);
    response->type = request_output_type(request);
    response->body = *output;
    *output = (struct buffer){.budget = output->budget};
    return REQUEST_DONE;
}

static void finish(struct http_session *http)
{
    struct exchange *exchange = http->exchange;
    enum request_progress progress = REQUEST_DONE;
    if (!exchange->has_result)
        progress = request_finish(exchange->request, session_wake, http->session.env);
    if (progress == REQUEST_DONE) {
        exchange->has_result = true;
        progress = set_content(exchange);
    }
    if (progress == REQUEST_DONE) {
        send_response(http, false);
    } else if (progress != REQUEST_FAILED) {
        http->session.state = SESSION_WAITING;
        if (progress == REQUEST_AGAIN)
            session_wake(http->session.env);
    } else if (exchange->has_result) {
        fault_no_memory(&exchange->error.fault);
        send_error_response(http, false);
    } else {
        send_request_error(http);
    }
}

static bool begin_operation(struct exchange *exchange)
{
    struct fault *fault = &exchange->error.fault;
    struct http_parser *parser = &exchange->parser;
    exchange->request = request_new(exchange->route.op, &exchange->context->env);
    if (!exchange->request)
        return fault_no_memory(fault);
    if (!routes_set_parameters(parser, exchange->request, fault))
        return false;
    /* A body may take minutes, and the target and the fields are no longer needed. */
    http_parser_release(parser);
    if (request_begin(exchange->request,
                      parser->is_chunked ? REQUEST_SIZE_UNKNOWN : parser->body_size))
        return true;
    *fault = *request_fault(exchange->request);
    return false;
}

/* The limit holds for a body that is only skipped, too. */
static bool check_size(struct exchange *exchange)
{
    if (exchange->parser.body_size <= exchange->body_limit)
        return true;
    exchange->error.status = HTTP_STATUS_OF_FAULT;
    return fault_set(&exchange->error.fault, FAULT_TOO_LARGE,
                     "the body is larger than %" PRIu64 " bytes (%s)", exchange->body_limit,
                     op_input_limit_name(exchange->route.op));
}

static void handle_headers(struct http_session *http)
{
    struct exchange *exchange = http->exchange;
    struct session_env *env = http->session.env;
    struct http_error *error = &exchange->error;
    struct http_parser *parser = &exchange->parser;
    bool good = http_fields_check(&parser->fields, error) &&
                routes_find(parser, &exchange->route, error) &&
                identify(exchange, env, &parser->fields.bearer_token, &error->fault);
    if (exchange->route.op)
        exchange->body_limit = op_input_limit(exchange->route.op, &exchange->context->env);
    /* A message names its own charsets, and fetch() labels every string as UTF-8. */
    if (exchange->route.op && exchange->route.op->takes_mail)
        buffer_release(&parser->fields.charset);
    if (!check_size(exchange)) {
        send_error_response(http, true);
    } else if (good && exchange->route.resource) {
        if (routes_serve(&exchange->route, env, exchange->context, &exchange->response) ||
            fault_no_memory(&error->fault))
            send_response(http, false);
        else
            send_error_response(http, false);
    } else if (!good || !begin_operation(exchange)) {
        send_error_response(http, false);
    } else if (parser->state == HTTP_COMPLETE) {
        finish(http);
    } else if (parser->fields.expects_continue) {
        parser->fields.expects_continue = false;
        if (evbuffer_add(http->session.output, CONTINUE, strlen(CONTINUE)) != 0)
            end_exchange(http, SESSION_CLOSING);
    }
}

static size_t feed(struct session *session, const uint8_t *data, size_t size)
{
    struct http_session *http = CONTAINER_OF(session, struct http_session, session);
    /* RFC 9112, section 2.2: some clients send a line end behind a body. */
    if (!http->exchange && (data[0] == '\r' || data[0] == '\n'))
        return 1;
    if (!http->exchange && !begin_exchange(http)) {
        end_exchange(http, SESSION_CLOSING);
        return 0;
    }
    struct exchange *exchange = http->exchange;
    size_t taken = 0;
    enum http_event event =
        http_parser_feed(&exchange->parser, (cbind_bytes){data, size}, &taken, &exchange->error);
    if (event == HTTP_EVENT_DATA)
        exchange->bytes_in += taken;
    if (event == HTTP_EVENT_HEADERS)
        handle_headers(http);
    else if (event == HTTP_EVENT_ERROR ||
             (exchange->parser.state > HTTP_HEADER_FIELD && !check_size(exchange)))
        send_error_response(http, true);
    else if (!exchange->context)
        complete_exchange(http);
    else if (event == HTTP_EVENT_DATA && !request_feed(exchange->request, data, taken))
        send_request_error(http);
    else if (exchange->parser.state == HTTP_COMPLETE)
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
    http->exchange->error = (struct http_error){.fault = *why};
    send_error_response(http, true);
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
    free(http);
}

const struct protocol http_protocol = {
    .open = open_session,
    .feed = feed,
    .resume = resume,
    .abandon = abandon,
    .close = close_session,
};
