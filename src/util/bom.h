/* Byte order marks (Unicode, section 23.8). */
#ifndef UTIL_BOM_H
#define UTIL_BOM_H

#include "lib/utf8.h"
#include "util/span.h"

/* UTF-16 or UTF-32 in one byte order. */
struct bom {
    const char *name;   /* "utf-16le", which iconv takes */
    const char *family; /* "utf-16" */
    const char *bytes;
    size_t size; /* of the BOM, and so of a code unit */
    size_t low;  /* where a code unit has its least significant byte */
};

extern const struct bom boms[4];

/* Whether `name` is the BOM's name or family. NULL fits every BOM. */
bool bom_fits(const struct bom *bom, const char *name);
/* The UTF-16 or UTF-32 BOM that starts `text` and fits `name`, or NULL. */
const struct bom *bom_find(cbind_bytes text, const char *name);

static inline cbind_bytes span_skip_utf8_bom(cbind_bytes text)
{
    if (span_starts(text, CBIND_UTF8_BOM))
        cbind_bytes_skip(&text, strlen(CBIND_UTF8_BOM));
    return text;
}

#endif
