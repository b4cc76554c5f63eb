/* The content of parts as the label's items, in a form that survives recoding. */
#ifndef MAIL_LABEL_LEAF_H
#define MAIL_LABEL_LEAF_H

#include "mail/label/hash.h"
#include "mail/label/tlv.h"
#include "mime/content.h"

/* A part that bears no block, in as decoded a form as it has. Returns its U or B item's value. */
struct sized_digest leaf_add(struct tlv *tlv, const struct part *part, bool mend,
                             struct hash *hash);

/* The text or HTML that a header signature covers. The label needs only its spelling. */
void leaf_add_main_spelling(struct tlv *tlv, const struct part *part, const struct content *content,
                            struct hash *hash);

/*
 * The signature covers the characters of the part that bears it. Where readers would make other
 * characters of its bytes, this binds the charset label and the bytes before the `block` too.
 */
void leaf_add_signed(struct tlv *tlv, const struct content_type *media,
                     const struct content *content, cbind_bytes block, struct hash *hash);

/*
 * The relaxed form takes a bare CR for a line end, but a terminal prints what follows it over the
 * line. This binds each such line.
 */
void leaf_add_overprinted(struct tlv *tlv, cbind_bytes text, struct hash *hash);

#endif
