/* The text of header fields: quoted strings, comments and encoded words. */
#ifndef MIME_RFC2047_H
#define MIME_RFC2047_H

#include "mail/label/tlv.h"

/*
 * Adds the value as text, with its encoded words decoded and its white space folded. If anything
 * in it only looks like an encoded word, it is added raw instead.
 */
void phrase_add(struct tlv *tlv, cbind_bytes value);

/* `at` is a `"` or a `(`. Returns what follows its partner, or NULL if it has none. */
const uint8_t *rfc5322_skip_enclosed(const uint8_t *at, const uint8_t *end);

/* Appends the inside of a quoted string or comment, less the backslash of each quoted pair. */
bool rfc5322_unquote(cbind_bytes enclosed, struct buffer *out);

bool rfc5322_has_control(cbind_bytes text);

#endif
