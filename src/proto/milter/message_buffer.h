/*
 * Gathers a message's header fields and body in one buffer. A message that cannot be kept shrinks
 * to its From fields, which the policy still needs, and its result headers are still counted.
 */
#ifndef PROTO_MILTER_MESSAGE_BUFFER_H
#define PROTO_MILTER_MESSAGE_BUFFER_H

#include "mail/disposition.h"
#include "proto/milter/packet.h"

struct message_buffer {
    struct buffer bytes;
    size_t limit;
    uint64_t size;      /* of all that came, kept or not */
    size_t header_size; /* of `bytes`, up to the body */
    bool in_body;
    uint64_t result_headers;
    enum message_loss loss;
    bool author_lost; /* not even the From fields could be kept */
};

void message_buffer_init(struct message_buffer *message, size_t limit, struct budget *budget);
/* False if the packet is no name and value, or comes behind the header's end. */
bool message_buffer_add_field(struct message_buffer *message, struct packet field);
/* Ends the header, if that is still open, also when `size` is zero. */
void message_buffer_add_body(struct message_buffer *message, const uint8_t *data, size_t size);
void message_buffer_release(struct message_buffer *message);

#endif
