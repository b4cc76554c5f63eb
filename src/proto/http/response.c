#include "proto/http/response.h"

#include <event2/util.h>
#include <unicode/utf8.h>

#include "proto/output.h"

/* The page may use only its own files, and ask only this daemon. */
#define PAGE_POLICY                                                                                \
    "default-src 'none'; script-src 'self'; style-src 'self'; img-src 'self'; "                    \
    "connect-src 'self'; base-uri 'none'; form-action 'none'; frame-ancestors 'none'"
#define INERT_POLICY "default-src 'none'; sandbox"
/* A multiple of three, so that Base64 needs no padding between slices. */
#define SLICE (48 * KIB)

bool http_response_set_json(struct http_response *response, const json_t *value)
{
    response->type = HTTP_JSON;
    response->body.size = 0;
    return output_json(&response->body, value) && buffer_append(&response->body, "\n", 1);
}

static enum http_status status_of_fault(enum fault_code code)
{
    switch (code) {
    case FAULT_NONE:
        return HTTP_OK;
    case FAULT_BAD_REQUEST:
        return HTTP_BAD_REQUEST;
    case FAULT_TOO_LARGE:
        return HTTP_CONTENT_TOO_LARGE;
    case FAULT_INVALID_UTF8:
    case FAULT_UNCLOSED_BLOCK:
    case FAULT_UNSIGNED_TEXT:
    case FAULT_NO_KEY:
        return HTTP_UNPROCESSABLE_CONTENT;
    case FAULT_NOT_FOUND:
        return HTTP_NOT_FOUND;
    case FAULT_FORBIDDEN:
        return HTTP_FORBIDDEN;
    case FAULT_BUSY:
        return HTTP_SERVICE_UNAVAILABLE;
    case FAULT_TIMEOUT:
        return HTTP_REQUEST_TIMEOUT;
    case FAULT_INTERNAL:
    case FAULT_CODE_COUNT:
        break;
    }
    return HTTP_INTERNAL_SERVER_ERROR;
}

bool http_response_set_error(struct http_response *response, const struct http_error *error)
{
    /* Off the budget, or "busy" could not be said. */
    buffer_release(&response->body);
    response->body.budget = NULL;
    response->is_page = false;
    response->reason = NULL;
    response->status =
        error->status == HTTP_STATUS_OF_FAULT ? status_of_fault(error->fault.code) : error->status;
    json_t *value = op_fault_json(&error->fault);
    bool written = http_response_set_json(response, value);
    json_decref(value);
    return written;
}

static bool open_member(struct http_response *response, struct buffer *body)
{
    bool is_first = response->result_size == strlen("{");
    response->output_done = 0;
    body->size = response->result_size;
    return buffer_printf(body, "%s\"%s\":\"", is_first ? "" : ",",
                         response->is_base64 ? "output_base64" : "output");
}

static bool add_base64(struct http_response *response, const uint8_t *rest, size_t left,
                       struct buffer *body)
{
    size_t size = smaller(left, SLICE);
    response->output_done += size;
    return buffer_append_base64(body, rest, size);
}

/* At the first slice that is not UTF-8, it starts again in Base64. */
static bool add_text(struct http_response *response, const uint8_t *rest, size_t left,
                     struct buffer *body)
{
    size_t size = smaller(left, SLICE);
    while (size < left && size < SLICE + U8_MAX_LENGTH && U8_IS_TRAIL(rest[size]))
        size++;
    json_t *list = json_pack("[s%]", (const char *)rest, size);
    if (!list) {
        response->is_base64 = true;
        return open_member(response, body);
    }
    size_t start = body->size;
    bool written = output_json(body, list);
    json_decref(list);
    if (!written)
        return false;
    /* Only what stands between [" and "] is wanted. */
    size_t edge = strlen("[\"");
    body->size -= 2 * edge;
    memmove(body->data + start, body->data + start + edge, body->size - start);
    response->output_done += size;
    return true;
}

enum request_progress http_response_add_result(struct http_response *response, const json_t *result,
                                               const struct buffer *output)
{
    struct buffer *body = &response->body;
    response->type = HTTP_JSON;
    if (response->result_size == 0) {
        if (!output_json(body, result))
            return REQUEST_FAILED;
        response->result_size = body->size - strlen("}");
        if (!open_member(response, body))
            return REQUEST_FAILED;
    }
    size_t left = output->size - response->output_done;
    if (left > 0) {
        const uint8_t *rest = output->data + response->output_done;
        if (!(response->is_base64 ? add_base64 : add_text)(response, rest, left, body))
            return REQUEST_FAILED;
    }
    if (response->output_done < output->size)
        return REQUEST_AGAIN;
    return buffer_append_string(body, "\"}\n") ? REQUEST_DONE : REQUEST_FAILED;
}

static const char *reason_phrase(enum http_status status)
{
    static const struct {
        enum http_status status;
        const char *phrase;
    } phrases[] = {
        {HTTP_OK, "OK"},
        {HTTP_BAD_REQUEST, "Bad Request"},
        {HTTP_UNAUTHORIZED, "Unauthorized"},
        {HTTP_FORBIDDEN, "Forbidden"},
        {HTTP_NOT_FOUND, "Not Found"},
        {HTTP_METHOD_NOT_ALLOWED, "Method Not Allowed"},
        {HTTP_REQUEST_TIMEOUT, "Request Timeout"},
        {HTTP_CONTENT_TOO_LARGE, "Content Too Large"},
        {HTTP_URI_TOO_LONG, "URI Too Long"},
        {HTTP_UNSUPPORTED_MEDIA_TYPE, "Unsupported Media Type"},
        {HTTP_EXPECTATION_FAILED, "Expectation Failed"},
        {HTTP_UNPROCESSABLE_CONTENT, "Unprocessable Content"},
        {HTTP_FIELDS_TOO_LARGE, "Request Header Fields Too Large"},
        {HTTP_INTERNAL_SERVER_ERROR, "Internal Server Error"},
        {HTTP_SERVICE_UNAVAILABLE, "Service Unavailable"},
        {HTTP_VERSION_NOT_SUPPORTED, "HTTP Version Not Supported"},
    };
    for (size_t i = 0; i < COUNT_OF(phrases); i++) {
        if (phrases[i].status == status)
            return phrases[i].phrase;
    }
    return "";
}

static const char *policy(const struct http_response *response)
{
    if (response->is_page)
        return PAGE_POLICY;
    return strncmp(response->type, "text/html", strlen("text/html")) == 0 ? INERT_POLICY : NULL;
}

/* RFC 9112, section 9.3: only HTTP/1.0 needs to be told that the connection persists. */
static const char *connection_option(const struct http_response *response, bool is_http_1_0)
{
    if (response->close)
        return "close";
    return is_http_1_0 ? "keep-alive" : NULL;
}

/* No value comes from the client, so none can hold a line end. */
static bool write_header_section(const struct http_response *response, bool is_http_1_0,
                                 struct buffer *head)
{
    char date[sizeof "Thu, 01 Jan 1970 00:00:00 GMT"];
    evutil_date_rfc1123(date, sizeof date, NULL);
    const char *const fields[][2] = {
        {"Content-Type", response->type},
        {HTTP_REASON_FIELD, response->reason},
        {"X-Content-Type-Options", "nosniff"},
        {"Content-Security-Policy", policy(response)},
        {"Cache-Control", response->is_page ? "no-cache" : NULL},
        {"WWW-Authenticate",
         response->status == HTTP_UNAUTHORIZED ? "Bearer realm=\"cbind\"" : NULL},
        {"Allow", response->status == HTTP_METHOD_NOT_ALLOWED ? response->allow : NULL},
        {"Retry-After", response->status == HTTP_SERVICE_UNAVAILABLE ? "1" : NULL},
        {"Connection", connection_option(response, is_http_1_0)},
        {"Date", date},
    };
    bool written = buffer_printf(head, "HTTP/1.%d %u %s\r\nContent-Length: %zu\r\n", !is_http_1_0,
                                 (unsigned)response->status, reason_phrase(response->status),
                                 response->body.size);
    for (size_t i = 0; written && i < COUNT_OF(fields); i++) {
        written = !fields[i][1] ||
                  (buffer_append_string(head, fields[i][0]) && buffer_append_string(head, ": ") &&
                   buffer_append_string(head, fields[i][1]) && buffer_append_string(head, "\r\n"));
    }
    return written && buffer_append_string(head, "\r\n");
}

bool http_response_write(struct http_response *response, const struct http_parser *request,
                         struct evbuffer *output)
{
    struct buffer head = {0};
    bool written = write_header_section(response, request->is_http_1_0, &head);
    /* RFC 9110, section 9.3.2: the fields that GET would have, and no content. */
    if (request->method == HTTP_HEAD)
        buffer_release(&response->body);
    written = written && output_move(output, &head) && output_move(output, &response->body);
    buffer_release(&head);
    return written;
}
