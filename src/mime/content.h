/* A text part's content, decoded. It borrows the message's bytes wherever nothing changes them. */
#ifndef MIME_CONTENT_H
#define MIME_CONTENT_H

#include "mime/parser.h"

struct content {
    cbind_bytes bytes; /* without the transfer encoding */
    const struct charset *charset;
    cbind_bytes text; /* in UTF-8 */
    bool is_portable; /* from content_read_checked: all readers take those bytes for that text */
    struct buffer bytes_room;
    struct buffer text_room;
};

/*
 * For the part that bears the signature. Text that claims to be UTF-8 is not checked, since the
 * library does that for all that it covers. Release the content whatever this returns.
 */
enum mime_status content_read(struct content *content, const struct part *part,
                              struct budget *budget);
/* The same for text that must be valid in its charset, which is not UTF-7. */
enum mime_status content_read_checked(struct content *content, const struct part *part,
                                      struct budget *budget);
void content_release(struct content *content);

/* Sets *bytes to its decoded form, in the empty buffer `room` if it has an encoding. */
enum mime_status content_unwrap(enum transfer_encoding encoding, cbind_bytes *bytes,
                                struct buffer *room);

/* Clears *is_portable unless all readers take the bytes, under this charset label, for `text`. */
enum mime_status content_check_charset(cbind_bytes label, cbind_bytes bytes, cbind_bytes text,
                                       bool *is_portable);
/* Turns valid text into UTF-8, in the empty buffer `room` if it must, and makes that check. */
enum mime_status content_to_utf8(cbind_bytes label, cbind_bytes *text, struct buffer *room,
                                 bool *is_portable);

enum mime_status mime_status_from_charset(enum charset_status status);

#endif
