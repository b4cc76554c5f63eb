/* Lines, and what transport does to them. A line ends in LF or CR LF. */
#ifndef MIME_LINES_H
#define MIME_LINES_H

#include "util/span.h"

/* Returns the line at *at without its ending, and moves *at behind that ending. */
cbind_bytes lines_next(const uint8_t **at, const uint8_t *end);

/* True if transport would change the bytes: a long line, a "From " line, a NUL or a bare CR. */
bool lines_are_fragile(cbind_bytes text);

/*
 * Undoes the breaks that Postfix puts in long lines. If there are any, *text moves to `mended`,
 * which must be empty. False when out of memory.
 */
bool lines_mend(cbind_bytes *text, struct buffer *mended);

/* Writes the text with `ending` at the end of each line that has an ending. */
bool lines_write(cbind_bytes text, const char *ending, cbind_write_fn write, void *arg);

#endif
