/*
 * Reads the transfer encodings (RFC 2045 section 6). It refuses, with MIME_UNDECODABLE, what mail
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

#endif
