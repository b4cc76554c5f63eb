/*
 * Writes the transfer encodings (RFC 2045 section 6). Each function appends to `out`, and is false
 * when out of memory.
 */
#ifndef MIME_ENCODE_H
#define MIME_ENCODE_H

#include "util/buffer.h"
#include "util/span.h"

struct quoted_style {
    const char *line_end;
    bool binary;          /* CR and LF are bytes like any other, as in UTF-16 */
    bool hide_delimiters; /* a block's first and last lines would be taken for a MIME boundary */
    bool open_end;        /* nothing will follow, so the last line needs no soft break */
};

/*
 * Starts at the beginning of a line, and unless `open_end` is set, ends with a line end: a soft one
 * unless the bytes end in their own. No line starts with "From " or could be a MIME boundary.
 */
bool encode_quoted(cbind_bytes bytes, const struct quoted_style *style, struct buffer *out);

/* Lines of 76 digits, each with its line end. */
bool encode_base64(cbind_bytes bytes, const char *line_end, struct buffer *out);

/*
 * These take encoded content that decodes, and write it with no fragile line. Of quoted-printable,
 * the other lines stay as they are, and so does each escape.
 */
bool rewrap_quoted(cbind_bytes content, const char *line_end, struct buffer *out);
bool rewrap_base64(cbind_bytes content, const char *line_end, struct buffer *out);

#endif
