/* Cuts the MTA's bytes into packets, however they arrive. It copies only a packet that is split. */
#ifndef PROTO_MILTER_PACKET_H
#define PROTO_MILTER_PACKET_H

#include "proto/milter/wire.h"
#include "util/buffer.h"

struct packet {
    uint8_t command;
    const uint8_t *data; /* borrowed until the next call on the reader */
    size_t size;
    size_t lost; /* bytes behind `data` for which there was no memory */
};

/* Zero it, and give `large` a budget. */
struct packet_reader {
    uint8_t head[WIRE_HEAD];
    size_t head_size;
    size_t size; /* of the data, once the head is whole */
    size_t seen;
    uint8_t small[512]; /* a split packet that fits, or the start of one for which memory fails */
    struct buffer large;
};

enum packet_progress {
    PACKET_INCOMPLETE,
    PACKET_PIECE, /* body bytes are handed on as they come; more of this packet follows */
    PACKET_WHOLE, /* or the last piece */
    PACKET_BAD_LENGTH
};

/* Takes at least one of the bytes, and none of the next packet's. Sets *used. */
enum packet_progress packet_read(struct packet_reader *reader, const uint8_t *data, size_t size,
                                 size_t *used, struct packet *packet);
bool packet_reader_is_idle(const struct packet_reader *reader);
/* Frees the copy of a whole packet. Call it after each, and at the end. */
void packet_reader_release(struct packet_reader *reader);

/* Takes a NUL-ended string off the packet's front. NULL if no whole one is left. */
const char *packet_take_string(struct packet *packet, size_t *size);

#endif
