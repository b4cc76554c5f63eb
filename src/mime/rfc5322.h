/* The lexical tokens of header fields (RFC 5322 section 3.2). */
#ifndef MIME_RFC5322_H
#define MIME_RFC5322_H

#include "util/span.h"

/* `at` opens a quoted string or a comment. Returns what follows its end, or NULL if it has none. */
const uint8_t *rfc5322_skip_enclosed(const uint8_t *at, const uint8_t *end);

/* Appends the inside of a quoted string or comment, less the backslash of each quoted pair. */
bool rfc5322_unquote(cbind_bytes enclosed, struct buffer *out);

/* Appends the text without the line ends of its folds (section 2.2.3). */
bool rfc5322_unfold(cbind_bytes text, struct buffer *out);

/* Appends the text without white space at its ends, and with one SP for each other run of it. */
bool rfc5322_collapse_space(cbind_bytes text, struct buffer *out);
/* True if that would do no more than unfold the text. */
bool rfc5322_is_single_spaced(cbind_bytes text);

/* True if it has a byte below SP other than HTAB. */
bool rfc5322_has_control(cbind_bytes text);
/* True if it has one of the bytes in the string. */
bool rfc5322_has_any(cbind_bytes text, const char *bytes);

#endif
