/*
 * Gathers a message's header fields and body in one buffer. A message that cannot be kept shrinks
 * to its From fields, which the policy still needs, and its result headers are still counted.
 */
#ifndef PROTO_MILTER_CONTENT_H
#define PROTO_MILTER_CONTENT_H

#include "proto/milter/packet.h"

enum content_loss {
    CONTENT_WHOLE,
    CONTENT_TOO_LARGE,
    CONTENT_NO_MEMORY,
    CONTENT_MALFORMED /* a field would not be read back as the one field that the MTA saw */
};

struct content {
    struct buffer bytes;
    size_t limit;
    uint64_t size;      /* of all that came, kept or not */
    size_t header_size; /* of `bytes`, up to the body */
    bool in_body;
    uint64_t result_headers;
    enum content_loss loss;
    bool author_lost; /* not even the From fields could be kept */
};

void content_init(struct content *content, size_t limit, struct budget *budget);
/* False if the packet is no name and value, or comes behind the header's end. */
bool content_add_field(struct content *content, struct packet field);
/* Ends the header, if that is still open, also when `size` is zero. */
void content_add_body(struct content *content, const uint8_t *data, size_t size);
void content_release(struct content *content);

#endif
