/* What a request's header fields mean (RFC 9110). Fields not named here are ignored. */
#ifndef PROTO_HTTP_FIELDS_H
#define PROTO_HTTP_FIELDS_H

#include "proto/http/status.h"
#include "util/span.h"

/* The buffers' `data` is NULL where the request has no such value. */
struct http_fields {
    struct buffer bearer_token;
    struct buffer charset;
    unsigned host_count;
    unsigned authorization_count;
    unsigned content_type_count;
    bool has_content_coding;
    bool expects_continue;
    bool accepts_json;
    bool close;
    bool keep_alive;
};

/* Copies what it needs of the value, which may have white space around it. */
bool http_fields_add(struct http_fields *fields, cbind_bytes name, cbind_bytes value,
                     struct http_error *error);
/* After the last field. These errors leave the framing sound, so the connection can stay open. */
bool http_fields_check(const struct http_fields *fields, struct http_error *error);

#endif
