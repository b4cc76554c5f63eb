/* Recognises, from its first bytes, a file that was probably not meant as a text. */
#ifndef CLI_IO_SNIFF_H
#define CLI_IO_SNIFF_H

#include <stdbool.h>
#include <stddef.h>

/* Zero it, and add the input's bytes. */
struct sniff {
    size_t seen;
    size_t size;
    char start[16384]; /* NULs and non-ASCII bytes dropped, so UTF-16 and a BOM match too */
};

void sniff_add(struct sniff *sniff, const void *data, size_t size);
/* A sentence on what the file is and what to do with it; NULL for an ordinary text. */
const char *sniff_hint(const struct sniff *sniff);
bool sniff_is_mail(const struct sniff *sniff);
/* Whether a program reads this file and would trip over a block, to judge by its name and start. */
bool sniff_is_structured(const struct sniff *sniff, const char *path);

#endif
