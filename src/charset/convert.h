/* The one loop around iconv, for whole texts and for streams. */
#ifndef CHARSET_CONVERT_H
#define CHARSET_CONVERT_H

#include <iconv.h>

#include "util/span.h"

enum convert_outcome {
    CONVERT_DONE,
    CONVERT_INCOMPLETE, /* the input ends inside a character */
    CONVERT_INVALID,
    CONVERT_STOPPED /* `write` refused */
};

/* iconv_open, but NULL, with errno, on failure. */
iconv_t convert_open(const char *to, const char *from);

/* Converts what it can and leaves the rest in `input`. A NULL input flushes and resets. */
enum convert_outcome convert(iconv_t converter, cbind_bytes *input, cbind_write_fn write,
                             void *arg);
/* The same from charset `from` to UTF-8, with one reading of codes on which C libraries differ. */
enum convert_outcome convert_pinned(iconv_t converter, const char *from, cbind_bytes *input,
                                    cbind_write_fn write, void *arg);

/* A cbind_write_fn that takes the data off the front of a cbind_bytes, and refuses other data. */
bool convert_compare(void *expected, const void *data, size_t size);

#endif
