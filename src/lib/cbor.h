/* CBOR items of definite length, read and written one head at a time: no tree is ever built. */
#ifndef LIB_CBOR_H
#define LIB_CBOR_H

#include "lib/buffer.h"

enum cbind_item_type {
    CBIND_ITEM_INVALID,
    CBIND_ITEM_UNSIGNED,
    CBIND_ITEM_NEGATIVE,
    CBIND_ITEM_BYTES,
    CBIND_ITEM_TEXT,
    CBIND_ITEM_ARRAY,
    CBIND_ITEM_MAP,
    CBIND_ITEM_TAG,
    CBIND_ITEM_SIMPLE /* floats too */
};

struct cbind_item {
    enum cbind_item_type type;
    uint64_t number;    /* the value (-1 less it, if negative), the count or the tag */
    cbind_bytes string; /* points into the input */
};

/* Takes one head off `input`, and a string's bytes with it. An indefinite length is invalid. */
struct cbind_item cbind_item_read(cbind_bytes *input);
/* Takes one item with all that it holds, in constant memory. */
bool cbind_item_skip(cbind_bytes *input);
/* False for another type, or a value that does not fit. */
bool cbind_item_read_integer(cbind_bytes *input, int64_t *value);
bool cbind_item_read_string(cbind_bytes *input, enum cbind_item_type type, cbind_bytes *string);

/* These write the shortest form. A failure shows in `out->failed`. */
void cbind_item_write_head(struct cbind_buffer *out, enum cbind_item_type type, uint64_t number);
void cbind_item_write_integer(struct cbind_buffer *out, int64_t value);
void cbind_item_write_string(struct cbind_buffer *out, enum cbind_item_type type, const void *data,
                             size_t size);

#endif
