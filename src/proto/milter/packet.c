#include "proto/milter/packet.h"

#include <string.h>

static bool length_is_bad(const struct packet_reader *reader)
{
    uint32_t length = wire_get_uint32(reader->head);
    return reader->head_size >= MILTER_LEN_BYTES && (length == 0 || length - 1 > WIRE_DATA_MAX);
}

/* Keeps one more piece of a split packet, and describes all that is kept. */
static void gather(struct packet_reader *reader, struct packet *packet)
{
    if (packet->size == 0)
        return;
    if (reader->seen == 0 && reader->size > sizeof reader->small)
        buffer_reserve(&reader->large, reader->size);
    uint8_t *copy = reader->large.data ? reader->large.data : reader->small;
    size_t room = reader->large.data ? reader->size : smaller(reader->size, sizeof reader->small);
    if (reader->seen < room)
        memcpy(copy + reader->seen, packet->data, smaller(packet->size, room - reader->seen));
    *packet = (struct packet){packet->command, copy, room, reader->size - room};
}

enum packet_progress packet_read(struct packet_reader *reader, const uint8_t *data, size_t size,
                                 size_t *used, struct packet *packet)
{
    *used = 0;
    if (reader->head_size < WIRE_HEAD) {
        *used = smaller(size, WIRE_HEAD - reader->head_size);
        memcpy(reader->head + reader->head_size, data, *used);
        reader->head_size += *used;
        if (length_is_bad(reader))
            return PACKET_BAD_LENGTH;
        if (reader->head_size < WIRE_HEAD)
            return PACKET_INCOMPLETE;
        reader->size = wire_get_uint32(reader->head) - 1;
        reader->seen = 0;
    }
    uint8_t command = reader->head[MILTER_LEN_BYTES];
    size_t piece = smaller(size - *used, reader->size - reader->seen);
    *packet = (struct packet){command, data + *used, piece, 0};
    bool is_body = command == SMFIC_BODY || command == SMFIC_BODYEOB;
    if (!is_body && piece < reader->size)
        gather(reader, packet);
    *used += piece;
    reader->seen += piece;
    if (reader->seen < reader->size)
        return is_body ? PACKET_PIECE : PACKET_INCOMPLETE;
    reader->head_size = 0;
    return PACKET_WHOLE;
}

bool packet_reader_is_idle(const struct packet_reader *reader)
{
    return reader->head_size == 0;
}

void packet_reader_release(struct packet_reader *reader)
{
    if (reader->large.data)
        buffer_release(&reader->large);
}

const char *packet_take_string(struct packet *packet, size_t *size)
{
    const uint8_t *start = packet->data;
    const uint8_t *end = memchr(start, 0, packet->size);
    if (!end)
        return NULL;
    *size = (size_t)(end - start);
    packet->data += *size + 1;
    packet->size -= *size + 1;
    return (const char *)start;
}
