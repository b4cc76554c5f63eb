/* The milter protocol's numbers. A packet is a 32-bit length, then a command byte and its data. */
#ifndef PROTO_MILTER_WIRE_H
#define PROTO_MILTER_WIRE_H

#include <stdint.h>

#include "util/macros.h"

#define WIRE_VERSION 6
#define WIRE_VERSION_OLDEST 2
#define WIRE_WORD ((size_t)4)
#define WIRE_HEAD (WIRE_WORD + 1)
#define WIRE_CHUNK_MAX ((size_t)65535) /* body bytes in a packet that we send */
#define WIRE_DATA_MAX MIB              /* data in a packet that we take */

enum wire_command {
    COMMAND_ABORT = 'A',
    COMMAND_BODY = 'B',
    COMMAND_CONNECT = 'C',
    COMMAND_MACROS = 'D',
    COMMAND_END_OF_MESSAGE = 'E',
    COMMAND_HELO = 'H',
    COMMAND_NEXT_CONNECTION = 'K',
    COMMAND_HEADER = 'L',
    COMMAND_MAIL = 'M',
    COMMAND_END_OF_HEADER = 'N',
    COMMAND_NEGOTIATE = 'O',
    COMMAND_QUIT = 'Q',
    COMMAND_RECIPIENT = 'R',
    COMMAND_DATA = 'T',
    COMMAND_UNKNOWN = 'U'
};

enum wire_reply {
    REPLY_NEGOTIATE = 'O',
    REPLY_BODY = 'b',
    REPLY_CONTINUE = 'c',
    REPLY_ADD_HEADER = 'h',
    REPLY_INSERT_HEADER = 'i',
    REPLY_CHANGE_HEADER = 'm',
    REPLY_PROGRESS = 'p',
    REPLY_QUARANTINE = 'q',
    REPLY_SMTP = 'y'
};

/* What a filter may do. */
enum wire_action {
    MAY_ADD_HEADERS = 0x1,
    MAY_CHANGE_BODY = 0x2,
    MAY_CHANGE_HEADERS = 0x10,
    MAY_QUARANTINE = 0x20,
    MAY_LIST_MACROS = 0x100
};

/* Commands that the MTA leaves out, and ones to which it expects no reply. */
enum wire_flag {
    OMIT_CONNECT = 0x1,
    OMIT_HELO = 0x2,
    OMIT_RECIPIENT = 0x8,
    OMIT_END_OF_HEADER = 0x40,
    OMIT_UNKNOWN = 0x100,
    OMIT_DATA = 0x200,
    SILENT_HEADER = 0x80,
    SILENT_CONNECT = 0x1000,
    SILENT_HELO = 0x2000,
    SILENT_MAIL = 0x4000,
    SILENT_RECIPIENT = 0x8000,
    SILENT_DATA = 0x10000,
    SILENT_UNKNOWN = 0x20000,
    SILENT_END_OF_HEADER = 0x40000,
    SILENT_BODY = 0x80000
};

/* For macro lists. */
enum wire_stage {
    STAGE_CONNECT = 0,
    STAGE_MAIL = 2,
    STAGE_END_OF_MESSAGE = 5,
    STAGE_END_OF_HEADER = 6
};

static inline uint32_t wire_get_word(const uint8_t *at)
{
    return (uint32_t)at[0] << 24 | (uint32_t)at[1] << 16 | (uint32_t)at[2] << 8 | at[3];
}

static inline void wire_put_word(uint8_t *at, uint32_t word)
{
    for (size_t i = 0; i < WIRE_WORD; i++)
        at[i] = (uint8_t)(word >> (24 - 8 * i));
}

#endif
