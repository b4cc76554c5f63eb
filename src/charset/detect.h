/* Which encoding a text is in, from the caller's word and the text's first bytes. */
#ifndef CHARSET_DETECT_H
#define CHARSET_DETECT_H

#include "charset/charset.h"
#include "util/fault.h"

/* A choice looks at this much of the text, or at all of a shorter one. */
#define CHARSET_HEAD_SIZE 128

struct charset_choice {
    const char *name;    /* for iconv; NULL is UTF-8, which needs no conversion */
    const char *label;   /* for a media type, whose text starts with the BOM if there is one */
    size_t bom_size;     /* bytes at the start that are no text */
    const char *suspect; /* what a text taken as UTF-8 for want of a BOM seems to be, or NULL */
};

/* Keeps out iconv's options (//IGNORE), which would drop bytes in silence. */
bool charset_name_valid(const char *name, size_t size);

/* `named` may be NULL, and must outlive the choice. Refuses a name that the head contradicts. */
bool charset_choose(struct charset_choice *charset, const char *named, cbind_bytes head,
                    struct fault *fault);

#endif
