/* Charsets, and whole texts in the charsets of mail. Any thread may call these. */
#ifndef CHARSET_CHARSET_H
#define CHARSET_CHARSET_H

#include "lib/utf8.h"
#include "util/span.h"

#define CHARSET_LABEL_MAX 40

enum charset_status {
    CHARSET_OK,
    CHARSET_INVALID,     /* the fault is in the text or its label */
    CHARSET_UNAVAILABLE, /* iconv cannot load its module for a charset of the table */
    CHARSET_NO_MEMORY
};

enum charset_kind {
    CHARSET_ASCII, /* ASCII stands for itself wherever a character starts */
    CHARSET_UTF8,
    CHARSET_ESCAPED, /* ASCII is itself only in one of the states that escape sequences select */
    CHARSET_SHIFTED, /* the same with SO and SI */
    CHARSET_UTF7,
    CHARSET_WIDE,  /* UTF-16 and UTF-32 in one byte order */
    CHARSET_BY_BOM /* the same in either; charset_find gives the CHARSET_WIDE row in its place */
};

/* Lists are words in lower case with a space between them. Any column but `name` may be NULL. */
struct charset {
    const char *name;    /* iconv's, for the charset as it is registered */
    const char *labels;  /* in mail, those that Python, GMime and mailparser all take for it */
    const char *aliases; /* in mail, the other labels that mailers send */
    enum charset_kind kind;
    const char *mail;      /* a larger charset that mailers send under these labels, read instead */
    const char *fallback;  /* a second try for mail that does not decode */
    const char *spellings; /* in text operations, without punctuation or a leading `x-` */
    const char *text;      /* a larger charset that text operations read instead */
    const struct cbind_range *disputed; /* characters whose codes those three read differently */
    size_t disputed_count;
};

/*
 * NULL for an unknown label, and for UTF-16 or UTF-32 whose byte order neither the label nor a
 * BOM in `content` gives. An empty label, like US-ASCII, is read as UTF-8.
 */
const struct charset *charset_find(cbind_bytes label, cbind_bytes content);

/*
 * Turns *text into UTF-8, in the empty buffer `room` unless it is that already. A BOM stays, as
 * U+FEFF. Text that is labelled UTF-8 is not checked.
 */
enum charset_status charset_decode(const struct charset *charset, cbind_bytes *text,
                                   struct buffer *room);
/*
 * The same with that check, for text that is bound by its meaning. It takes a NULL charset, and
 * refuses UTF-7, which can respell chosen words so that most readers no longer show them.
 */
enum charset_status charset_decode_checked(const struct charset *charset, cbind_bytes *text,
                                           struct buffer *room);
/*
 * CHARSET_OK if mail readers agree that `bytes` under `label` are the `text` that charset_decode
 * gave, and CHARSET_INVALID if they may not. doc/mail-format.md has the rule. Text that is labelled
 * UTF-8 is not checked here either.
 */
enum charset_status charset_check_agreed(cbind_bytes label, cbind_bytes bytes, cbind_bytes text);
/*
 * True for GB 18030 on which readers agree but for six ideographs, which some of them show as
 * private-use characters.
 */
bool charset_disputes_only_ideographs(cbind_bytes label, cbind_bytes bytes, cbind_bytes text);

/* Appends UTF-8 in the charset. Unless that is wide, the text must be ASCII. */
enum charset_status charset_encode(const struct charset *charset, cbind_bytes text,
                                   struct buffer *out);
/* What returns text to the state in which ASCII is itself; NULL if there are no states. */
const char *charset_reset(const struct charset *charset);

bool charset_is_ascii(cbind_bytes text);

/* Counts the charsets of mail that iconv cannot load, and sets *first to the name of one. */
size_t charset_count_unavailable(const char **first);

#endif
