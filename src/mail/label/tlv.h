/* The framing of all that the "mail" label digests: a tag, a 64-bit length, and bytes. */
#ifndef MAIL_LABEL_TLV_H
#define MAIL_LABEL_TLV_H

#include "util/span.h"

/* These bytes are part of the signature format. */
enum item_tag {
    ITEM_ADDRESS = 'A',
    ITEM_BYTES = 'B',
    ITEM_COMMENT = 'C',
    ITEM_DISPOSITION = 'D',
    ITEM_ENCODING = 'E',
    ITEM_FIELD = 'F',
    ITEM_CHARSET = 'H',
    ITEM_PARAMETER = 'K',
    ITEM_TYPE = 'M',
    ITEM_OPTION = 'O',
    ITEM_PART = 'P',
    ITEM_SEPARATOR = 'S',
    ITEM_TEXT = 'T',
    ITEM_UNICODE = 'U',
    ITEM_RAW = 'X'
};

/* Running out of memory sets `failed`, after which nothing is written: check it once, at the end.
 */
struct items {
    struct buffer bytes;
    bool failed;
};

void items_add(struct items *items, enum item_tag tag, cbind_bytes value);
/* Drops white space at both ends of the value, and makes each other run of it one space. */
void items_add_folded(struct items *items, enum item_tag tag, cbind_bytes value);
/* The same, in lower case. */
void items_add_lower(struct items *items, enum item_tag tag, cbind_bytes value);
/* Copies items that are framed already. */
void items_copy(struct items *items, cbind_bytes framed);

/* Takes the first item off `framed`. False at the end. */
bool items_next(cbind_bytes *framed, enum item_tag *tag, cbind_bytes *value);

#endif
