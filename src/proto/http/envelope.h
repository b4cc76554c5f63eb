/*
 * A result in JSON with the output inside, as `output`, or `output_base64` where it is not UTF-8.
 * It is written a slice at a time, so that a large one neither stalls a worker nor escapes the
 * budget.
 */
#ifndef PROTO_HTTP_ENVELOPE_H
#define PROTO_HTTP_ENVELOPE_H

#include "ops/ops.h"

/* Zero it before the first call. */
struct envelope {
    size_t result_size; /* of the body before the output's member */
    size_t done;
    bool is_base64;
};

/* Adds to `body`, which starts empty. REQUEST_FAILED means out of memory; it never waits. */
enum request_progress envelope_write(struct envelope *envelope, const json_t *result,
                                     const struct buffer *output, struct buffer *body);

#endif
