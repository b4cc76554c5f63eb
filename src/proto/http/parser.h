/*
 * Finds where a request's head and body begin and end, and refuses whatever a proxy in front could
 * read in another way. evhttp 2.1 is lax about that, and holds a whole body before anyone may look
 * at the head, so it is given the checked head alone, without the fields that announce a body.
 */
#ifndef PROTO_HTTP_PARSER_H
#define PROTO_HTTP_PARSER_H

#include "proto/http/status.h"
#include "util/buffer.h"

/* Both count line ends. Header fields and trailers share the first. */
#define FRAMING_FIELDS_MAX (32 * KIB)
#define FRAMING_CHUNK_LINE_MAX KIB

enum framing_stage {
    FRAMING_REQUEST_LINE,
    FRAMING_FIELD,
    FRAMING_DATA,
    FRAMING_CHUNK_LINE,
    FRAMING_CHUNK_END,
    FRAMING_TRAILER,
    FRAMING_DONE
};

/* For one request. Zero it, then set `line_limit` and the budget of `lines`; release `lines`. */
struct framing {
    size_t line_limit;
    struct buffer lines; /* the head so far; later, one line */
    size_t line_start;
    size_t field_bytes;
    enum framing_stage stage;
    uint64_t announced; /* body bytes, by Content-Length or by the chunk lines so far */
    uint64_t left;
    bool is_http_1_0;
    bool has_length;
    bool chunked;
    bool expects_continue;
};

enum framing_event {
    FRAMING_NOTHING,
    FRAMING_HEAD,   /* `lines` holds the head until the next call */
    FRAMING_BODY,   /* the bytes taken are the body's */
    FRAMING_REFUSED /* nothing more can be read from this connection */
};

/* Takes at least one of the bytes, up to the next event. Not to be called at FRAMING_DONE. */
enum framing_event framing_feed(struct framing *framing, const uint8_t *data, size_t size,
                                size_t *taken, struct refusal *refusal);

#endif
