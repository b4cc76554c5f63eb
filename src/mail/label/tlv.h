/* The framing of all that the "mail" label digests: a tag, a 64-bit length, and bytes. */
#ifndef MAIL_LABEL_TLV_H
#define MAIL_LABEL_TLV_H

#include "util/span.h"

/* These bytes are part of the signature format. */
enum tlv_tag {
    TLV_ADDRESS = 'A',
    TLV_BYTES = 'B',
    TLV_COMMENT = 'C',
    TLV_DISPOSITION = 'D',
    TLV_ENCODING = 'E',
    TLV_FIELD = 'F',
    TLV_CHARSET = 'H',
    TLV_PARAMETER = 'K',
    TLV_TYPE = 'M',
    TLV_OPTION = 'O',
    TLV_PART = 'P',
    TLV_SEPARATOR = 'S',
    TLV_TEXT = 'T',
    TLV_UNICODE = 'U',
    TLV_RAW = 'X'
};

/* Running out of memory sets `failed`, after which nothing is written: check it once, at the end.
 */
struct tlv {
    struct buffer bytes;
    bool failed;
};

void tlv_add(struct tlv *tlv, enum tlv_tag tag, cbind_bytes value);
/* Drops white space at both ends of the value, and makes each other run of it one space. */
void tlv_add_folded(struct tlv *tlv, enum tlv_tag tag, cbind_bytes value);
/* The same, in lower case. */
void tlv_add_lower(struct tlv *tlv, enum tlv_tag tag, cbind_bytes value);
/* Copies items that are framed already. */
void tlv_copy(struct tlv *tlv, cbind_bytes framed);

/* Takes the first item off `framed`. False at the end. */
bool tlv_next(cbind_bytes *framed, enum tlv_tag *tag, cbind_bytes *value);

#endif
