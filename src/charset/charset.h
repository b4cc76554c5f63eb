/* The charsets of mail, by the labels that mailers send. Any thread may call these. */
#ifndef CHARSET_CHARSET_H
#define CHARSET_CHARSET_H

#include "mail/mail.h"
#include "util/span.h"

#define CHARSET_LABEL_MAX 40

enum charset_kind {
    CHARSET_UTF8,
    CHARSET_ASCII,   /* ASCII stands for itself wherever a character starts */
    CHARSET_ESCAPED, /* that holds only in one of the states that escape sequences select */
    CHARSET_SHIFTED, /* the same with SO and SI */
    CHARSET_UTF7,
    CHARSET_WIDE /* UTF-16 and UTF-32 */
};

struct charset {
    const char *name; /* iconv's */
    enum charset_kind kind;
    const char *labels;   /* in lower case, each between spaces */
    const char *fallback; /* iconv's name for a second try, or NULL */
};

/*
 * NULL for an unknown label, and for UTF-16 or UTF-32 whose byte order neither the label nor a
 * mark in `content` gives. An empty label is UTF-8.
 */
const struct charset *charset_find(cbind_bytes label, cbind_bytes content);

/*
 * Turns *text into UTF-8, in the empty buffer `room` unless it is that already. A byte-order mark
 * stays, as U+FEFF. Text that is labelled UTF-8 is not checked.
 */
enum mail_reason charset_decode(const struct charset *charset, cbind_bytes *text,
                                struct buffer *room);
/*
 * The same with that check, for text that is bound by its meaning. It takes a NULL charset, and
 * refuses UTF-7, which can respell chosen words so that most readers no longer show them.
 */
enum mail_reason charset_decode_checked(const struct charset *charset, cbind_bytes *text,
                                        struct buffer *room);
/* Appends UTF-8 in the charset. Unless that is wide, the text must be ASCII. */
enum mail_reason charset_encode(const struct charset *charset, cbind_bytes text,
                                struct buffer *out);
/* What returns text to the state in which ASCII is itself; NULL if there are no states. */
const char *charset_reset(const struct charset *charset);

bool charset_is_ascii(cbind_bytes text);
bool charset_is_utf8(cbind_bytes text);

#endif
