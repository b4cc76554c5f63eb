/* Lines, and what transport does to them. A line ends in LF or CR LF. */
#ifndef MIME_LINES_H
#define MIME_LINES_H

#include "util/span.h"

/*
 * The longest line that transport leaves whole. RFC 5321 section 4.5.3.1.6 allows 998 bytes, but
 * Sendmail breaks lines at 990, and SMTP may put a dot in front.
 */
#define LINES_SAFE_MAX ((size_t)989)

/* Returns the line at *at without its ending, and moves *at behind that ending. */
cbind_bytes lines_next(const uint8_t **at, const uint8_t *end);

/* The ending of the first line, or `otherwise` if it has none. */
const char *lines_ending(cbind_bytes text, const char *otherwise);
/* True if each CR and LF is part of such an ending. */
bool lines_all_end_in(cbind_bytes text, const char *ending);
/* Less each CR and LF at its end. */
cbind_bytes lines_trim_end(cbind_bytes text);
size_t lines_count(cbind_bytes text);

/* True if a line is longer than LINES_SAFE_MAX. */
bool lines_are_long(cbind_bytes text);
/* True if transport would change the bytes: a long line, a "From " line, a NUL or a bare CR. */
bool lines_are_fragile(cbind_bytes text);

/* True if some lines end in CR LF and others in LF alone. */
bool lines_have_mixed_ends(cbind_bytes text);

/*
 * Undoes the quoting of a mailbox file in place (RFC 4155): takes the ">" off each ">From ", and
 * with `any_depth` one off ">>From " and so on too. False if there was none.
 */
bool lines_unescape_from(struct buffer *text, bool any_depth);

/* Writes the text with `ending` at the end of each line that has an ending. */
bool lines_write(cbind_bytes text, const char *ending, cbind_write_fn write, void *arg);

#endif
