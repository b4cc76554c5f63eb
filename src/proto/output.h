/* Putting replies into libevent's buffers. Both functions return false when out of memory. */
#ifndef PROTO_OUTPUT_H
#define PROTO_OUTPUT_H

#include <event2/buffer.h>
#include <jansson.h>

#include "util/buffer.h"

/* Empties `bytes`. Large ones move without a copy, and stay on their budget until they are sent. */
bool output_move(struct evbuffer *output, struct buffer *bytes);

/* Appends compact JSON on one line, with no line end. */
bool output_json(struct buffer *text, const json_t *value);

#endif
