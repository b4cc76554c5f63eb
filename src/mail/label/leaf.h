/* The content of parts as the label's items, in a form that survives recoding. */
#ifndef MAIL_LABEL_LEAF_H
#define MAIL_LABEL_LEAF_H

#include "mail/label/hash.h"
#include "mail/label/tlv.h"
#include "mime/content.h"

/* A part that does not bear the signature, in as decoded a form as it has. */
void leaf_add(struct tlv *tlv, const struct part *part, bool mend, struct hash *hash);

/*
 * The signature covers the characters of the part that bears it. Where readers would make other
 * characters of its bytes, this binds the charset label and the bytes before the `block` too.
 */
void leaf_add_signed(struct tlv *tlv, const struct content_type *media,
                     const struct content *content, cbind_bytes block, struct hash *hash);

#endif
