/* The values of a request's header fields. Spans point into the request. */
#ifndef PROTO_HTTP_FIELDS_H
#define PROTO_HTTP_FIELDS_H

#include <event2/http.h>

#include "proto/http/status.h"

struct span {
    const char *data; /* NULL for a value that is absent */
    size_t size;
};

struct span span_trimmed(const char *data, size_t size);
/* Ignores case. */
bool span_is(struct span span, const char *word);

/* The length of the RFC 9110 token that starts the string. */
size_t fields_token_size(const char *text);

/* What the fields ask of us. */
struct fields {
    struct span token;
    struct span charset;
    bool wants_json;
    bool wants_close;
    bool wants_keep_alive;
};

/* Fills all it can even where it refuses. */
bool fields_read(struct evhttp_request *message, struct fields *fields, struct refusal *refusal);
/* Frees the message's fields, and with them the token and the charset. */
void fields_forget(struct evhttp_request *message, struct fields *fields);

#endif
