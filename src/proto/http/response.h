/* What a request is answered with, and how that is written. */
#ifndef PROTO_HTTP_RESPONSE_H
#define PROTO_HTTP_RESPONSE_H

#include <jansson.h>

#include "proto/http/engine.h"
#include "proto/http/status.h"
#include "util/buffer.h"

#define REPLY_JSON "application/json"

struct reply {
    enum status status;
    const char *type;
    const char *allow; /* the methods, for STATUS_WRONG_METHOD */
    bool is_page;      /* our own page, which may run its script; users' text never may */
    bool is_http_1_0;
    bool is_last;
    struct buffer body;
};

/* These replace the body, and return false when out of memory. */
bool reply_set_json(struct reply *reply, const json_t *value);
bool reply_set_refusal(struct reply *reply, const struct refusal *refusal);

/* The status that goes with a fault's code. */
enum status reply_status(enum fault_code code);

/* Answers the engine's message, and empties the body. False when out of memory. */
bool reply_send(struct reply *reply, struct engine *engine, struct evbuffer *output);

#endif
