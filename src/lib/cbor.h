/* CBOR (RFC 8949) of definite length, read and written one head at a time: no tree is built. */
#ifndef LIB_CBOR_H
#define LIB_CBOR_H

#include "lib/buffer.h"

enum cbind_cbor_type {
    CBIND_CBOR_INVALID,
    CBIND_CBOR_UNSIGNED,
    CBIND_CBOR_NEGATIVE,
    CBIND_CBOR_BYTES,
    CBIND_CBOR_TEXT,
    CBIND_CBOR_ARRAY,
    CBIND_CBOR_MAP,
    CBIND_CBOR_TAG,
    CBIND_CBOR_SIMPLE /* floats too */
};

struct cbind_cbor_item {
    enum cbind_cbor_type type;
    uint64_t number;    /* the value (-1 less it, if negative), the count or the tag */
    cbind_bytes string; /* points into the input */
};

/* Takes one head off `input`, and a string's bytes with it. An indefinite length is invalid. */
struct cbind_cbor_item cbind_cbor_read(cbind_bytes *input);
/* Takes one item with all that it holds, in constant memory. */
bool cbind_cbor_skip(cbind_bytes *input);
/* False for another type, or a value that does not fit. */
bool cbind_cbor_read_integer(cbind_bytes *input, int64_t *value);
bool cbind_cbor_read_string(cbind_bytes *input, enum cbind_cbor_type type, cbind_bytes *string);

/* These write the shortest form. A failure shows in `out->failed`. */
void cbind_cbor_write_head(struct cbind_buffer *out, enum cbind_cbor_type type, uint64_t number);
void cbind_cbor_write_integer(struct cbind_buffer *out, int64_t value);
void cbind_cbor_write_string(struct cbind_buffer *out, enum cbind_cbor_type type, const void *data,
                             size_t size);

#endif
