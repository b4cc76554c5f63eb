/* Encoded words in the text of header fields (RFC 2047). */
#ifndef MIME_RFC2047_H
#define MIME_RFC2047_H

#include "mime/status.h"
#include "util/span.h"

struct rfc2047_text {
    cbind_bytes text; /* borrowed from the value, or from `room` */
    bool is_encoded;  /* the value has an encoded word */
    bool is_portable; /* all mail readers decode the value to this text */
    bool splits_word; /* two encoded words meet with no white space in their text */
    struct buffer room;
};

/*
 * Decodes the encoded words to UTF-8. White space stays, but for that between two encoded words
 * (section 6.2). MIME_UNDECODABLE if anything only looks like an encoded word, since readers
 * repair such words in different ways. Release `room` whatever this returns.
 */
enum mime_status rfc2047_decode(struct rfc2047_text *decoded, cbind_bytes value,
                                struct budget *budget);

#endif
