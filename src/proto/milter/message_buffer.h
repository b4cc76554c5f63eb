/*
 * Gathers a message's header fields and body in one buffer. A message that cannot be kept shrinks
 * to its From fields, which the policy still needs, and its result headers are still counted.
 */
#ifndef PROTO_MILTER_MESSAGE_BUFFER_H
#define PROTO_MILTER_MESSAGE_BUFFER_H

#include "proto/milter/packet.h"

enum intake_loss {
    INTAKE_WHOLE,
    INTAKE_TOO_LARGE,
    INTAKE_NO_MEMORY,
    INTAKE_MALFORMED /* a field would not be read back as the one field that the MTA saw */
};

struct intake {
    struct buffer bytes;
    size_t limit;
    uint64_t size;      /* of all that came, kept or not */
    size_t header_size; /* of `bytes`, up to the body */
    bool in_body;
    uint64_t result_headers;
    enum intake_loss loss;
    bool author_lost; /* not even the From fields could be kept */
};

void intake_init(struct intake *intake, size_t limit, struct budget *budget);
/* False if the packet is no name and value, or comes behind the header's end. */
bool intake_add_field(struct intake *intake, struct packet field);
/* Ends the header, if that is still open, also when `size` is zero. */
void intake_add_body(struct intake *intake, const uint8_t *data, size_t size);
void intake_release(struct intake *intake);

#endif
