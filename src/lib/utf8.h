/* UTF-8, one character at a time, also where a chunk ends inside one. */
#ifndef LIB_UTF8_H
#define LIB_UTF8_H

#include "lib/cbind.h"

enum { CBIND_UTF8_INVALID = -1, CBIND_UTF8_MORE = -2 };

/* The first character, or CBIND_UTF8_INVALID. `size` is not 0, and nor is the *length it sets. */
int32_t cbind_utf8_decode(const uint8_t *data, size_t size, size_t *length);

/* Start it zeroed. A stream that ends with `size` above 0 is cut short. */
struct cbind_utf8_reader {
    uint8_t start[4]; /* of a character that the next chunk completes */
    size_t size;
};

/* Takes a character off `input`, which is not empty. CBIND_UTF8_MORE means that it ran out. */
int32_t cbind_utf8_read(struct cbind_utf8_reader *reader, cbind_bytes *input);
/* Reads all of a chunk. False at the first invalid character. */
bool cbind_utf8_check(struct cbind_utf8_reader *reader, cbind_bytes input);
bool cbind_utf8_valid(cbind_bytes text);

static inline void cbind_bytes_skip(cbind_bytes *bytes, size_t count)
{
    bytes->data += count;
    bytes->size -= count;
}

struct cbind_range {
    int32_t first;
    int32_t last;
};

/* The ranges are in order. */
static inline bool cbind_in_ranges(int32_t character, const struct cbind_range *ranges,
                                   size_t count)
{
    for (size_t i = 0; i < count; i++)
        if (character <= ranges[i].last)
            return character >= ranges[i].first;
    return false;
}

#define CBIND_IN_RANGES(character, array)                                                          \
    cbind_in_ranges(character, array, sizeof(array) / sizeof((array)[0]))

#endif
