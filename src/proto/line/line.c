/* The line protocol: the course of each request on a connection. */
#include <inttypes.h>
#include <stdlib.h>
#include <string.h>

#include "proto/line/verbs.h"
#include "proto/output.h"
#include "proto/session.h"

enum expecting { EXPECT_LINE, EXPECT_COUNTED_TEXT, EXPECT_DOTTED_TEXT };

struct line_session {
    struct session session;
    enum expecting expecting;
    struct buffer line;
    uint64_t text_left;
    enum dots_state dots;
    /* Both are NULL once the request is answered; what is left of its text is then skipped. */
    struct request_context *context;
    struct request *request;
    struct outcome outcome;
};

static struct line_session *line_of(struct session *session)
{
    return CONTAINER_OF(session, struct line_session, session);
}

/* Adds the whole reply or nothing, so that running out of memory cannot break the framing. */
static bool put_reply(struct line_session *line, const char *word, const json_t *json,
                      struct buffer *bytes, struct budget *budget)
{
    struct buffer head = {.budget = budget};
    bool ok = buffer_printf(&head, "%s %zu ", word, bytes ? bytes->size : 0) &&
              output_json(&head, json) && buffer_append(&head, "\n", 1);
    if (ok && !(output_move(line->session.output, &head) &&
                (!bytes || output_move(line->session.output, bytes))))
        line->session.state = SESSION_CLOSING;
    buffer_release(&head);
    return ok;
}

static void end_request(struct line_session *line)
{
    struct session_env *env = line->session.env;
    /* The request borrows from the context, so it goes first. */
    request_free(line->request);
    if (line->context)
        env->calls->complete(env, line->context, &line->outcome);
    line->request = NULL;
    line->context = NULL;
    line->outcome = (struct outcome){0};
}

static void send_err(struct line_session *line, const struct fault *fault)
{
    /* An error is small and must get out even when the budget is spent. */
    json_t *json = op_fault_json(fault);
    if (!put_reply(line, "ERR", json, NULL, NULL))
        line->session.state = SESSION_CLOSING;
    json_decref(json);
    line->outcome.fault = fault->code;
    end_request(line);
}

static void send_busy(struct line_session *line)
{
    struct fault fault;
    fault_no_memory(&fault);
    send_err(line, &fault);
}

static void send_ok(struct line_session *line, const json_t *result, struct buffer *bytes)
{
    size_t size = bytes ? bytes->size : 0;
    if (!put_reply(line, "OK", result, bytes, line->session.env->budget)) {
        send_busy(line);
        return;
    }
    if (line->request)
        line->outcome.op = *request_outcome(line->request);
    line->outcome.bytes_out = size;
    end_request(line);
}

static void await_next_request(struct line_session *line)
{
    line->expecting = EXPECT_LINE;
    if (line->session.state != SESSION_CLOSING)
        line->session.state = SESSION_IDLE;
}

static void end_text(struct line_session *line)
{
    if (line->request) {
        enum request_progress progress =
            request_finish(line->request, session_wake, line->session.env);
        if (progress == REQUEST_AGAIN || progress == REQUEST_WAITING) {
            line->session.state = SESSION_WAITING;
            if (progress == REQUEST_AGAIN)
                session_wake(line->session.env);
            return;
        }
        if (progress == REQUEST_DONE)
            send_ok(line, request_result(line->request), request_output(line->request));
        else
            send_err(line, request_fault(line->request));
    }
    await_next_request(line);
}

static void take_text(struct line_session *line, cbind_bytes text)
{
    if (!line->request || text.size == 0)
        return;
    line->outcome.bytes_in += text.size;
    if (!request_feed(line->request, text.data, text.size))
        send_err(line, request_fault(line->request));
}

static void start_request(struct line_session *line, const struct op *op,
                          struct request_line *command)
{
    struct request *request = line->request = request_new(op, &line->context->env);
    if (!request) {
        send_busy(line);
        return;
    }
    struct fault fault;
    fault.code = FAULT_NONE;
    struct parameter given;
    bool ok = true;
    while (ok && request_line_next(command, &given, &fault))
        ok = request_set(request, given.name, given.name_size, given.value, given.value_size);
    bool counted = line->expecting == EXPECT_COUNTED_TEXT;
    if (fault.code != FAULT_NONE)
        send_err(line, &fault);
    else if (!ok || !request_begin(request, counted ? line->text_left : REQUEST_SIZE_UNKNOWN))
        send_err(line, request_fault(request));
}

static void run_verb(struct line_session *line, const struct verb *verb,
                     struct request_line *command)
{
    struct fault fault;
    fault.code = FAULT_NONE;
    if (line->expecting == EXPECT_COUNTED_TEXT) {
        fault_set(&fault, FAULT_BAD_REQUEST, "unknown parameter \"size\": %s takes no text",
                  verb->name);
        send_err(line, &fault);
        return;
    }
    struct verb_call call = {line->session.env, line->context, command, &fault};
    json_t *result = verb_run(verb, &call);
    line->context = call.context;
    if (result)
        send_ok(line, result, NULL);
    else
        send_err(line, &fault);
    if (result && verb->closes)
        line->session.state = SESSION_CLOSING;
    json_decref(result);
    await_next_request(line);
}

/* Where a request's text would end is not known, so nothing behind it can be read as a command. */
static void send_err_and_close(struct line_session *line, const struct fault *fault)
{
    send_err(line, fault);
    line->session.state = SESSION_CLOSING;
}

static void run_command(struct line_session *line, struct request_line *command)
{
    const struct op *op = op_find(command->verb, command->verb_size);
    const struct verb *verb = op ? NULL : verb_find(command->verb, command->verb_size);
    struct fault fault;
    bool counted = false;
    if (!op && !verb) {
        verb_unknown(command->verb, command->verb_size, &fault);
        send_err_and_close(line, &fault);
        return;
    }
    line->outcome.verb = op ? op->name : verb->name;
    if (!request_line_framing(command, &counted, &line->text_left, &fault)) {
        send_err_and_close(line, &fault);
        return;
    }
    line->expecting = counted ? EXPECT_COUNTED_TEXT : EXPECT_DOTTED_TEXT;
    line->dots = DOTS_LINE_START;
    if (op)
        start_request(line, op, command);
    else
        run_verb(line, verb, command);
    if (counted && line->text_left == 0)
        end_text(line);
}

static void end_line(struct line_session *line)
{
    char *text = (char *)line->line.data;
    size_t size = line->line.size - 1;
    if (size > 0 && text[size - 1] == '\r')
        size--;
    struct request_line command;
    if (request_line_open(&command, text, size)) {
        run_command(line, &command);
    } else {
        line->session.env->calls->discard(line->session.env, line->context);
        line->context = NULL;
        await_next_request(line);
    }
    /* It may have held a token. */
    buffer_wipe(&line->line);
}

static size_t feed_request_line(struct line_session *line, const uint8_t *data, size_t size)
{
    struct session_env *env = line->session.env;
    struct fault fault;
    if (!line->context)
        line->context = env->calls->admit(env);
    line->session.state = SESSION_RECEIVING;
    const uint8_t *end = memchr(data, '\n', size);
    size_t taken = end ? (size_t)(end - data) + 1 : size;
    if (line->context && line->line.size + taken + !end > line->context->line_limit) {
        fault_set(&fault, FAULT_TOO_LARGE, "the request line is longer than the limit of %zu bytes",
                  line->context->line_limit);
        send_err_and_close(line, &fault);
    } else if (!line->context || !buffer_append(&line->line, data, taken)) {
        fault_no_memory(&fault);
        send_err_and_close(line, &fault);
    } else if (end) {
        end_line(line);
    }
    return taken;
}

static size_t feed_counted(struct line_session *line, const uint8_t *data, size_t size)
{
    size_t taken = size < line->text_left ? size : (size_t)line->text_left;
    take_text(line, (cbind_bytes){data, taken});
    line->text_left -= taken;
    if (line->text_left == 0)
        end_text(line);
    return taken;
}

static size_t feed_dotted(struct line_session *line, const uint8_t *data, size_t size)
{
    size_t taken = 0;
    while (taken < size && line->dots != DOTS_ENDED) {
        cbind_bytes text;
        taken += dots_next(&line->dots, data + taken, size - taken, &text);
        take_text(line, text);
    }
    if (line->dots == DOTS_ENDED)
        end_text(line);
    return taken;
}

static size_t line_feed(struct session *session, const uint8_t *data, size_t size)
{
    struct line_session *line = line_of(session);
    size_t taken = line->expecting == EXPECT_LINE ? feed_request_line(line, data, size) : 0;
    if (taken == size || session->state != SESSION_RECEIVING)
        return taken;
    if (line->expecting == EXPECT_COUNTED_TEXT)
        return taken + feed_counted(line, data + taken, size - taken);
    return taken + feed_dotted(line, data + taken, size - taken);
}

static void line_resume(struct session *session)
{
    end_text(line_of(session));
}

static void line_abandon(struct session *session, const struct fault *why)
{
    struct line_session *line = line_of(session);
    struct fault fault = *why;
    if (line->expecting == EXPECT_COUNTED_TEXT)
        fault_set(&fault, why->code, "%s: %" PRIu64 " bytes of its size are missing", why->message,
                  line->text_left);
    else
        fault_set(&fault, why->code, "%s: %s is missing", why->message,
                  line->expecting == EXPECT_LINE ? "the line end" : "the line with the final dot");
    if (line->context)
        send_err(line, &fault);
    session->state = SESSION_CLOSING;
}

static struct session *line_open(struct session_env *env, struct evbuffer *output)
{
    struct line_session *line = calloc(1, sizeof *line);
    if (!line)
        return NULL;
    line->session = (struct session){.state = SESSION_IDLE, .env = env, .output = output};
    line->line.budget = env->budget;
    return &line->session;
}

static void line_close(struct session *session)
{
    struct line_session *line = line_of(session);
    /* A request that the client walked away from still gets its line in the log. */
    line->outcome.fault = FAULT_BAD_REQUEST;
    end_request(line);
    buffer_wipe(&line->line);
    free(line);
}

const struct protocol line_protocol = {
    .open = line_open,
    .feed = line_feed,
    .resume = line_resume,
    .abandon = line_abandon,
    .close = line_close,
};
