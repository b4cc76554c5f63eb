/* The framing of all that the "mail" label digests: a tag, a 64-bit length, and bytes. */
#ifndef MAIL_LABEL_TLV_H
#define MAIL_LABEL_TLV_H

#include "mail/label/hash.h"
#include "mime/status.h"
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
    TLV_WRITTEN = 'W',
    TLV_RAW = 'X'
};

/* A failure sets `status`, after which nothing is written: check it once, at the end. */
struct tlv {
    struct buffer bytes;
    enum mime_status status;
    bool binds_spelling; /* TLV_WRITTEN items are written, as in label 2 */
    bool has_spelling;   /* there was such an item, written or not */
};

/* Keeps the first failure. True if `status` is MIME_OK. MIME_UNDECODABLE is no failure. */
bool tlv_check(struct tlv *tlv, enum mime_status status);

void tlv_add(struct tlv *tlv, enum tlv_tag tag, cbind_bytes value);
void tlv_add_digest(struct tlv *tlv, enum tlv_tag tag, struct digest digest);
/* Drops white space at both ends of the value, and makes each other run of it one space. */
void tlv_add_folded(struct tlv *tlv, enum tlv_tag tag, cbind_bytes value);
/* The same, in lower case. */
void tlv_add_lower(struct tlv *tlv, enum tlv_tag tag, cbind_bytes value);
/* Without the line ends of its folds. */
void tlv_add_unfolded(struct tlv *tlv, enum tlv_tag tag, cbind_bytes value);

/* A TLV_OPTION or a TLV_WRITTEN item with this name, if it applies. */
void tlv_add_option(struct tlv *tlv, bool applies, const char *name);
void tlv_add_spelling(struct tlv *tlv, bool applies, const char *name);

#endif
