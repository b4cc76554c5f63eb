/* UTF-8, one character at a time, also where a chunk ends inside one. */
#ifndef LIB_UTF8_H
#define LIB_UTF8_H

#include <unicode/utf8.h>

#include "lib/cbind.h"

#define CBIND_UTF8_BOM "\xEF\xBB\xBF"

enum { CBIND_UTF8_INVALID = -1, CBIND_UTF8_MORE = -2 };

static inline void cbind_bytes_skip(cbind_bytes *bytes, size_t count)
{
    bytes->data += count;
    bytes->size -= count;
}

/* The first character, or CBIND_UTF8_INVALID. `size` is not 0, and nor is the *length it sets. */
static inline int32_t cbind_utf8_decode(const uint8_t *data, size_t size, size_t *length)
{
    size_t at = 0;
    UChar32 character = 0;
/* ICU's macro narrows without casts. */
#pragma GCC diagnostic push
#pragma GCC diagnostic ignored "-Wconversion"
    U8_NEXT(data, at, size, character);
#pragma GCC diagnostic pop
    *length = at;
    return character < 0 ? CBIND_UTF8_INVALID : character;
}

/* Where the character before `at` starts. The text up to there is valid, and not empty. */
static inline size_t cbind_utf8_previous(const uint8_t *data, size_t at)
{
    do
        at--;
    while (U8_IS_TRAIL(data[at]));
    return at;
}

/* Start it zeroed. A stream that ends with `size` above 0 is cut short. */
struct cbind_utf8_reader {
    uint8_t start[4]; /* of a character that the next chunk completes */
    size_t size;
};

int32_t cbind_utf8_read_at_edge(struct cbind_utf8_reader *reader, cbind_bytes *input);

/* Takes a character off `input`, which is not empty. CBIND_UTF8_MORE means that it ran out. */
static inline int32_t cbind_utf8_read(struct cbind_utf8_reader *reader, cbind_bytes *input)
{
    if (reader->size > 0 || input->size < U8_MAX_LENGTH)
        return cbind_utf8_read_at_edge(reader, input);
    size_t length = 0;
    int32_t character = cbind_utf8_decode(input->data, input->size, &length);
    cbind_bytes_skip(input, length);
    return character;
}

/* Reads all of a chunk. False at the first invalid character. */
bool cbind_utf8_check(struct cbind_utf8_reader *reader, cbind_bytes input);
bool cbind_utf8_valid(cbind_bytes text);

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
