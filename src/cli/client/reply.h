/* Parses one reply of the line protocol, without I/O. The bytes are untrusted. */
#ifndef CLI_CLIENT_REPLY_H
#define CLI_CLIENT_REPLY_H

#include <jansson.h>

#include "util/buffer.h"
#include "util/fault.h"

/* Zero it, then set `write` if the reply may have output bytes. */
struct reply {
    cbind_write_fn write;
    void *arg;
    struct buffer line;
    json_t *result; /* an object, once the first line is whole */
    bool is_refusal;
    uint64_t output_left;
};

/* Bytes after the announced output are a fault. */
bool reply_feed(struct reply *reply, const uint8_t *data, size_t size, struct fault *fault);
bool reply_is_complete(const struct reply *reply);
/* Turns a refusal into a fault. Returns false. */
bool reply_refusal(const struct reply *reply, struct fault *fault);
void reply_release(struct reply *reply);

#endif
