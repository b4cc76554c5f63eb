#include "ops/text/bare_cr.h"

#include <string.h>

#include "lib/scan.h"

static inline uint8_t overprints(uint8_t byte, uint8_t next)
{
    return (uint8_t)((byte == '\r') & (next != '\n') & (next != '\r'));
}

/* The offset of the first bare CR whose next byte is here too, or `size`. */
static size_t find_bare_cr(const uint8_t *data, size_t size)
{
    enum { BLOCK = 64 };
    const uint8_t *first = memchr(data, '\r', size);
    size_t at = first ? (size_t)(first - data) : size;
    /* CR LF text has a CR in each line, so it goes in blocks that the compiler can vectorize. */
    for (; size - at > BLOCK; at += BLOCK) {
        uint8_t found = 0;
        for (size_t i = 0; i < BLOCK; i++)
            found |= overprints(data[at + i], data[at + i + 1]);
        if (found)
            break;
    }
    for (; at + 1 < size; at++) {
        if (overprints(data[at], data[at + 1]))
            return at;
    }
    return size;
}

void bare_cr_feed(struct bare_cr *search, const uint8_t *data, size_t size)
{
    if (size == 0 || search->found)
        return;
    size_t at = overprints(search->last_byte, data[0]) ? 0 : find_bare_cr(data, size);
    search->found = at < size;
    search->line_ends += cbind_scanner_best()->count_lines(data, at);
    search->last_byte = data[size - 1];
}
