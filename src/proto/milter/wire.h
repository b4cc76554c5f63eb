/* The milter protocol's numbers. A packet is a 32-bit length, then a command byte and its data. */
#ifndef PROTO_MILTER_WIRE_H
#define PROTO_MILTER_WIRE_H

#include <stdint.h>

#include "util/macros.h"

#define SMFI_PROT_VERSION 6
#define WIRE_VERSION_OLDEST 2
#define MILTER_LEN_BYTES ((size_t)4)
#define WIRE_HEAD (MILTER_LEN_BYTES + 1)
#define MILTER_CHUNK_SIZE ((size_t)65535) /* body bytes in a packet that we send */
#define WIRE_DATA_MAX MIB                 /* data in a packet that we take */

enum wire_command {
    SMFIC_ABORT = 'A',
    SMFIC_BODY = 'B',
    SMFIC_CONNECT = 'C',
    SMFIC_MACRO = 'D',
    SMFIC_BODYEOB = 'E',
    SMFIC_HELO = 'H',
    SMFIC_QUIT_NC = 'K',
    SMFIC_HEADER = 'L',
    SMFIC_MAIL = 'M',
    SMFIC_EOH = 'N',
    SMFIC_OPTNEG = 'O',
    SMFIC_QUIT = 'Q',
    SMFIC_RCPT = 'R',
    SMFIC_DATA = 'T',
    SMFIC_UNKNOWN = 'U'
};

enum wire_reply {
    SMFIR_OPTNEG = 'O',
    SMFIR_REPLBODY = 'b',
    SMFIR_CONTINUE = 'c',
    SMFIR_ADDHEADER = 'h',
    SMFIR_INSHEADER = 'i',
    SMFIR_CHGHEADER = 'm',
    SMFIR_PROGRESS = 'p',
    SMFIR_QUARANTINE = 'q',
    SMFIR_REPLYCODE = 'y'
};

/* What a filter may do. */
enum wire_action {
    SMFIF_ADDHDRS = 0x1,
    SMFIF_CHGBODY = 0x2,
    SMFIF_CHGHDRS = 0x10,
    SMFIF_QUARANTINE = 0x20,
    SMFIF_SETSYMLIST = 0x100
};

/* Commands that the MTA leaves out, and ones to which it expects no reply. */
enum wire_flag {
    SMFIP_NOHELO = 0x2,
    SMFIP_NOEOH = 0x40,
    SMFIP_NOUNKNOWN = 0x100,
    SMFIP_NODATA = 0x200,
    SMFIP_NR_HDR = 0x80,
    SMFIP_NR_CONN = 0x1000,
    SMFIP_NR_HELO = 0x2000,
    SMFIP_NR_MAIL = 0x4000,
    SMFIP_NR_RCPT = 0x8000,
    SMFIP_NR_DATA = 0x10000,
    SMFIP_NR_UNKN = 0x20000,
    SMFIP_NR_EOH = 0x40000,
    SMFIP_NR_BODY = 0x80000
};

/* For macro lists. */
enum wire_stage { SMFIM_CONNECT = 0, SMFIM_ENVFROM = 2, SMFIM_EOM = 5, SMFIM_EOH = 6 };

/* Address families in SMFIC_CONNECT. */
enum { SMFIA_INET = '4', SMFIA_INET6 = '6' };

static inline uint32_t wire_get_uint32(const uint8_t *at)
{
    return (uint32_t)at[0] << 24 | (uint32_t)at[1] << 16 | (uint32_t)at[2] << 8 | at[3];
}

static inline void wire_put_uint32(uint8_t *at, uint32_t word)
{
    for (size_t i = 0; i < MILTER_LEN_BYTES; i++)
        at[i] = (uint8_t)(word >> (24 - 8 * i));
}

#endif
