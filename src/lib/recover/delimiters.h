/* Finds what may once have been blocks, by the words of their delimiters alone. */
#ifndef LIB_RECOVER_DELIMITERS_H
#define LIB_RECOVER_DELIMITERS_H

#include "lib/recover/text.h"

/* Where a text may end: at a start delimiter, or at the line's start if only a prefix precedes. */
struct cbind_text_end {
    size_t offset;
    struct cbind_prefix prefix; /* of the delimiter's line */
};

struct cbind_region {
    struct cbind_span whole;  /* both delimiters, and what is between them */
    struct cbind_span inside; /* without the delimiters */
    struct cbind_text_end above;
    bool delimiter_changed;
};

/* Zero it, and set the text. */
struct cbind_region_finder {
    cbind_bytes text;
    size_t at;
    size_t line_known_to; /* no line starts between line_start and here */
    size_t line_start;
    struct cbind_prefix prefix; /* of that line; NULL data until it is needed */
};

/* False when there are no more. All calls together take linear time. */
bool cbind_region_next(struct cbind_region_finder *finder, struct cbind_region *region);

#endif
