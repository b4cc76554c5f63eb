/* The charsets of mail, by the labels that mailers send. Any thread may call these. */
#ifndef MAIL_CHARSET_H
#define MAIL_CHARSET_H

#include "mail/mail.h"
#include "mail/span.h"

#define CHARSET_LABEL_MAX 40

enum charset_kind {
    CHARSET_UTF8,
    CHARSET_ASCII,   /* ASCII stands for itself wherever a character starts */
    CHARSET_SHIFTED, /* that holds only in the first of several states */
    CHARSET_WIDE     /* UTF-16 and UTF-32 */
};

struct charset {
    const char *name; /* iconv's */
    enum charset_kind kind;
    const char *labels;   /* in lower case, each between spaces */
    const char *fallback; /* iconv's name for a second try, or NULL */
    const char *reset;    /* returns shifted text to its first state, or NULL */
};

/*
 * NULL for an unknown label, and for UTF-16 or UTF-32 whose byte order neither the label nor a
 * mark in `content` gives. An empty label is UTF-8.
 */
const struct charset *charset_find(cbind_bytes label, cbind_bytes content);

/*
 * Turns *text into UTF-8, in the empty buffer `room` unless it is that already. A byte-order mark
 * stays, as U+FEFF. Text that is labelled UTF-8 is not checked: see charset_is_utf8.
 */
enum mail_reason charset_decode(const struct charset *charset, cbind_bytes *text,
                                struct buffer *room);
/* The same, with that check. */
enum mail_reason charset_decode_checked(const struct charset *charset, cbind_bytes *text,
                                        struct buffer *room);
/* Appends UTF-8 in the charset. Unless that is wide, the text must be ASCII. */
enum mail_reason charset_encode(const struct charset *charset, cbind_bytes text,
                                struct buffer *out);

bool charset_is_ascii(cbind_bytes text);
bool charset_is_utf8(cbind_bytes text);

#endif
