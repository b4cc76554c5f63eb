/*
 * A reader that misses a part's structure or encoding shows its MIME source. All that the label
 * otherwise forgives is then on view, so the source is bound.
 */
#ifndef MAIL_LABEL_SOURCE_H
#define MAIL_LABEL_SOURCE_H

#include "mail/label/hash.h"
#include "mail/label/tlv.h"
#include "mime/parser.h"

/* The part's body. It leaves out the content of `signed_part`, which may be NULL. */
void source_add(struct tlv *tlv, const struct mime_tree *tree, const struct part *part,
                const struct part *signed_part, struct hash *hash);

/* True if `inner`, which may be NULL, is the part or lies within it. */
bool source_holds(const struct mime_tree *tree, const struct part *part, const struct part *inner);

/* True if quoted-printable escapes a letter or digit, other than the F of a line's "From ". */
bool source_has_needless_escape(cbind_bytes quoted);

#endif
