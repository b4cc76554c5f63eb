/*
 * Writes again what transport would change, in a form that it leaves alone and that readers show
 * as before. Otherwise the signature, and a DKIM signature made after it, would break on the way.
 */
#ifndef MAIL_RECODE_H
#define MAIL_RECODE_H

#include "mail/patch.h"

/*
 * Patches the whole message, but for the content of `signed_part`, which may be NULL. False when
 * out of memory.
 */
bool recode_message(struct patches *patches, const struct part *signed_part);

/* A field of DKIM or its like, which any change to the message may break; or NULL. */
const struct field *recode_find_signature(const struct header *header);

/* Types an untyped part: readers guess the charset of raw bytes, but not of escaped ones. */
bool recode_set_utf8(struct patches *patches, const struct part *part);
/* Gives a part that had none a transfer encoding, by its static name. False when out of memory. */
bool recode_set_encoding(struct patches *patches, const struct part *part, const char *name);
/* To be called before that: a message needs MIME-Version for its encoding to count. */
bool recode_set_mime_version(struct patches *patches, const struct part *part);

#endif
