/* Which encoding a text is in, from the caller's word and the text's first bytes. */
#ifndef CHARSET_DETECT_H
#define CHARSET_DETECT_H

#include "lib/cbind.h"
#include "util/fault.h"

#define CHARSET_NAME_MAX 40
/* A choice looks at this much of the text, or at all of a shorter one. */
#define CHARSET_HEAD_SIZE 128
#define CHARSET_UTF8 "utf-8"

struct charset {
    const char *name;    /* for iconv; NULL is UTF-8, which needs no conversion */
    const char *label;   /* for a media type, whose text starts with the mark if there is one */
    size_t mark_size;    /* bytes at the start that are no text */
    const char *suspect; /* what a text taken as UTF-8 for want of a mark seems to be, or NULL */
};

/* Keeps out iconv's options (//IGNORE), which would drop bytes in silence. */
bool charset_name_valid(const char *name, size_t size);

/* iconv's name for a valid name: static, or the argument itself. NULL for UTF-8. */
const char *charset_resolve(const char *name);

/* `named` may be NULL, and must outlive the choice. Refuses a name that the head contradicts. */
bool charset_choose(struct charset *charset, const char *named, cbind_bytes head,
                    struct fault *fault);

#endif
