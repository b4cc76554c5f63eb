/* A response's content, and how it is written (RFC 9112, sections 4 to 6). */
#ifndef PROTO_HTTP_RESPONSE_H
#define PROTO_HTTP_RESPONSE_H

#include <event2/buffer.h>

#include "ops/ops.h"
#include "proto/http/parser.h"

#define HTTP_JSON "application/json"
#define HTTP_REASON_FIELD "Cbind-Reason"

struct http_response {
    enum http_status status;
    const char *type;
    const char *allow;  /* the methods, for HTTP_METHOD_NOT_ALLOWED */
    const char *reason; /* MAIL-SIGN's, since its output does not say whether it is signed */
    bool is_page;       /* our own page, which may run its script; users' text never may */
    bool close;
    struct buffer body;

    /* The progress of http_response_add_result. */
    size_t result_size; /* of the body before the output's member */
    size_t output_done;
    bool is_base64;
};

/* These replace the body, and return false when out of memory. */
bool http_response_set_json(struct http_response *response, const json_t *value);
bool http_response_set_error(struct http_response *response, const struct http_error *error);

/*
 * Makes the body a result with the output inside, as `output`, or `output_base64` where it is not
 * UTF-8. Each call adds a slice, so that a large one neither stalls a worker nor escapes the
 * budget: repeat it after REQUEST_AGAIN. REQUEST_FAILED means out of memory.
 */
enum request_progress http_response_add_result(struct http_response *response, const json_t *result,
                                               const struct buffer *output);

/* Empties the body. The request may be incomplete. False when out of memory. */
bool http_response_write(struct http_response *response, const struct http_parser *request,
                         struct evbuffer *output);

#endif
