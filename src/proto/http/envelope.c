#include "proto/http/envelope.h"

#include <string.h>
#include <unicode/utf8.h>

#include "proto/output.h"

/* A multiple of three, so that Base64 needs no padding between slices. */
#define SLICE (48 * KIB)

static bool open_member(struct envelope *envelope, struct buffer *body)
{
    bool is_first = envelope->result_size == strlen("{");
    envelope->done = 0;
    body->size = envelope->result_size;
    return buffer_printf(body, "%s\"%s\":\"", is_first ? "" : ",",
                         envelope->is_base64 ? "output_base64" : "output");
}

static bool add_base64(struct envelope *envelope, const uint8_t *rest, size_t left,
                       struct buffer *body)
{
    size_t size = smaller(left, SLICE);
    envelope->done += size;
    return buffer_append_base64(body, rest, size);
}

/* At the first slice that is not UTF-8, it starts again in Base64. */
static bool add_text(struct envelope *envelope, const uint8_t *rest, size_t left,
                     struct buffer *body)
{
    size_t size = smaller(left, SLICE);
    while (size < left && size < SLICE + U8_MAX_LENGTH && U8_IS_TRAIL(rest[size]))
        size++;
    json_t *list = json_pack("[s%]", (const char *)rest, size);
    if (!list) {
        envelope->is_base64 = true;
        return open_member(envelope, body);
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
    envelope->done += size;
    return true;
}

enum request_progress envelope_write(struct envelope *envelope, const json_t *result,
                                     const struct buffer *output, struct buffer *body)
{
    if (envelope->result_size == 0) {
        if (!output_json(body, result))
            return REQUEST_FAILED;
        envelope->result_size = body->size - strlen("}");
        if (!open_member(envelope, body))
            return REQUEST_FAILED;
    }
    size_t left = output->size - envelope->done;
    if (left > 0) {
        const uint8_t *rest = output->data + envelope->done;
        if (!(envelope->is_base64 ? add_base64 : add_text)(envelope, rest, left, body))
            return REQUEST_FAILED;
    }
    if (envelope->done < output->size)
        return REQUEST_AGAIN;
    return buffer_append_string(body, "\"}\n") ? REQUEST_DONE : REQUEST_FAILED;
}
