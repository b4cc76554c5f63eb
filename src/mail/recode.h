/*
 * Writes again what transport would change, in a form that it leaves alone and that readers show
 * as before. Otherwise the signature, and a DKIM signature made after it, would break on the way.
 */
#ifndef MAIL_RECODE_H
#define MAIL_RECODE_H

#include "mail/patch.h"

/*
 * Patches the whole message, but for the content of the signed part, which is the splice's.
 * False when out of memory.
 */
bool recode_message(struct patches *patches, const struct part *signed_part);

/* Gives a part that had none a transfer encoding, by its static name. False when out of memory. */
bool recode_set_encoding(struct patches *patches, const struct part *part, const char *name);
/* To be called before that: a message needs MIME-Version for its encoding to count. */
bool recode_set_mime_version(struct patches *patches, const struct part *part);

#endif
