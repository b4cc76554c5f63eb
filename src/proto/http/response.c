#include "proto/http/response.h"

#include <stdio.h>
#include <string.h>

#include "ops/ops.h"
#include "proto/output.h"

#define PAGE_POLICY                                                                                \
    "default-src 'none'; script-src 'self'; style-src 'self'; img-src 'self'; "                    \
    "connect-src 'self'; base-uri 'none'; form-action 'none'; frame-ancestors 'none'"
#define INERT_POLICY "default-src 'none'; sandbox"

bool reply_set_json(struct reply *reply, const json_t *value)
{
    reply->type = REPLY_JSON;
    reply->body.size = 0;
    return output_json(&reply->body, value) && buffer_append(&reply->body, "\n", 1);
}

enum status reply_status(enum fault_code code)
{
    switch (code) {
    case FAULT_NONE:
        return STATUS_OK;
    case FAULT_BAD_REQUEST:
        return STATUS_BAD_REQUEST;
    case FAULT_TOO_LARGE:
        return STATUS_TOO_LARGE;
    case FAULT_INVALID_UTF8:
    case FAULT_UNCLOSED_BLOCK:
    case FAULT_UNSIGNED_TEXT:
    case FAULT_NO_KEY:
        return STATUS_UNPROCESSABLE;
    case FAULT_NOT_FOUND:
        return STATUS_NOT_FOUND;
    case FAULT_FORBIDDEN:
        return STATUS_FORBIDDEN;
    case FAULT_BUSY:
        return STATUS_BUSY;
    case FAULT_TIMEOUT:
        return STATUS_TIMEOUT;
    case FAULT_INTERNAL:
    case FAULT_CODE_COUNT:
        break;
    }
    return STATUS_INTERNAL;
}

bool reply_set_refusal(struct reply *reply, const struct refusal *refusal)
{
    /* Off the budget, or "busy" could not be said. */
    buffer_release(&reply->body);
    reply->body.budget = NULL;
    reply->is_page = false;
    reply->status =
        refusal->status == STATUS_BY_FAULT ? reply_status(refusal->fault.code) : refusal->status;
    json_t *error = op_fault_json(&refusal->fault);
    bool written = reply_set_json(reply, error);
    json_decref(error);
    return written;
}

/* NULL where evhttp knows it. */
static const char *phrase(enum status status)
{
    if (status == STATUS_UNPROCESSABLE)
        return "Unprocessable Content";
    return status == STATUS_FIELDS_TOO_LARGE ? "Request Header Fields Too Large" : NULL;
}

static const char *policy(const struct reply *reply)
{
    if (reply->is_page)
        return PAGE_POLICY;
    return strncmp(reply->type, "text/html", strlen("text/html")) == 0 ? INERT_POLICY : NULL;
}

static bool add_fields(const struct reply *reply, struct evkeyvalq *fields)
{
    char length[sizeof "18446744073709551615"];
    snprintf(length, sizeof length, "%zu", reply->body.size);
    const char *const table[][2] = {
        {"Content-Type", reply->type},
        {"Content-Length", length},
        {"X-Content-Type-Options", "nosniff"},
        {"Content-Security-Policy", policy(reply)},
        {"Cache-Control", reply->is_page ? "no-cache" : NULL},
        {"WWW-Authenticate",
         reply->status == STATUS_UNAUTHORIZED ? "Bearer realm=\"cbind\"" : NULL},
        {"Allow", reply->status == STATUS_WRONG_METHOD ? reply->allow : NULL},
        {"Retry-After", reply->status == STATUS_BUSY ? "1" : NULL},
        {"Connection", reply->is_last ? "close" : NULL},
    };
    for (size_t i = 0; i < COUNT_OF(table); i++) {
        if (table[i][1] && evhttp_add_header(fields, table[i][0], table[i][1]) != 0)
            return false;
    }
    return true;
}

bool reply_send(struct reply *reply, struct engine *engine, struct evbuffer *output)
{
    struct evhttp_request *message = engine->message;
    if (!add_fields(reply, evhttp_request_get_output_headers(message)))
        return false;
    /* evhttp cannot read a list in Connection, so it is told only what has been decided. */
    struct evkeyvalq *asked = evhttp_request_get_input_headers(message);
    evhttp_clear_headers(asked);
    if (reply->is_http_1_0 && !reply->is_last &&
        evhttp_add_header(asked, "Connection", "keep-alive") != 0)
        return false;
    if (evhttp_request_get_command(message) == EVHTTP_REQ_HEAD)
        buffer_release(&reply->body);
    return engine_reply(engine, (int)reply->status, phrase(reply->status), output) &&
           output_move(output, &reply->body);
}
