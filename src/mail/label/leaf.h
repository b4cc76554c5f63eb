/* The content of a part that does not bear the signature, in a form that survives recoding. */
#ifndef MAIL_LABEL_LEAF_H
#define MAIL_LABEL_LEAF_H

#include "mail/label/hash.h"
#include "mime/parser.h"

/* Adds the content's digest, in as decoded a form as it has. Fails only by a fault of ours. */
enum mime_status leaf_add(struct tlv *tlv, const struct part *part, struct hash *hash);

#endif
