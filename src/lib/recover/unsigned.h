/* What is left of a text once the passages and their blocks are taken out. */
#ifndef LIB_RECOVER_UNSIGNED_H
#define LIB_RECOVER_UNSIGNED_H

#include "lib/buffer.h"
#include "lib/recover/text.h"

/* Zero it, and set the text. It is fastest on offsets that are near each other. */
struct cbind_line_counter {
    cbind_bytes text;
    size_t offset;
    size_t lfs; /* before the offset */
};

cbind_extent cbind_extent_of(struct cbind_line_counter *counter, struct cbind_span span);

struct cbind_signed_span {
    struct cbind_span span;
    size_t depth; /* lines beside it that have just so many `>` marks count as blank */
};

/* Sorts the spans, which may overlap, and appends cbind_extent. A failure shows in runs->failed. */
void cbind_list_unsigned(cbind_bytes text, struct cbind_signed_span *spans, size_t count,
                         struct cbind_buffer *runs);

#endif
