/*
 * Transfer encodings (RFC 2045 section 6). Decoding refuses, with MIME_UNDECODABLE, what mail
 * readers decode in different ways, since bytes that one skips are bytes that another shows.
 */
#ifndef MIME_TRANSFER_H
#define MIME_TRANSFER_H

#include "mime/status.h"
#include "util/span.h"

enum transfer_encoding {
    ENCODING_IDENTITY, /* 7bit, 8bit or binary */
    ENCODING_QUOTED_PRINTABLE,
    ENCODING_BASE64,
    ENCODING_UNKNOWN
};

/*
 * From a Content-Transfer-Encoding field's value (RFC 2045 section 6.1). With a comment, only an
 * identity encoding is known: Python then leaves the others undecoded.
 */
enum transfer_encoding transfer_encoding_parse(cbind_bytes value);

/* False for content that we may decode, but that not every reader decodes to the same bytes. */
bool transfer_is_portable(enum transfer_encoding encoding, cbind_bytes content);

/*
 * Streams the decoded bytes, in which each line end of the encoded form that stands for one is
 * CR LF. MIME_NO_MEMORY if `write` refuses. It may have written some before it fails.
 */
enum mime_status transfer_decode(enum transfer_encoding encoding, cbind_bytes content,
                                 cbind_write_fn write, void *arg);

bool transfer_decodes(enum transfer_encoding encoding, cbind_bytes content);

/* ---- Writing. Each function appends to `out`, and is false when out of memory. ---- */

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
