#include "proto/line/dots.h"

#include <string.h>

/* Up to the next line that starts with a dot, since all before it is plain text. */
static size_t take_lines(enum dots_state *state, const uint8_t *data, size_t size,
                         cbind_bytes *text)
{
    const uint8_t *found = memmem(data, size, "\n.", 2);
    *text = (cbind_bytes){data, found ? (size_t)(found - data) + 1 : size};
    *state = data[text->size - 1] == '\n' ? DOTS_LINE_START : DOTS_IN_LINE;
    return text->size;
}

size_t dots_next(enum dots_state *state, const uint8_t *data, size_t size, cbind_bytes *text)
{
    *text = (cbind_bytes){data, 0};
    bool dotted = *state == DOTS_AFTER_DOT || *state == DOTS_AFTER_DOT_CR;
    if (*state == DOTS_LINE_START && data[0] == '.') {
        *state = DOTS_AFTER_DOT;
    } else if (dotted && data[0] == '\n') {
        *state = DOTS_ENDED;
    } else if (*state == DOTS_AFTER_DOT && data[0] == '\r') {
        *state = DOTS_AFTER_DOT_CR;
    } else if (*state == DOTS_AFTER_DOT_CR) {
        /* The CR that was held back ends no line after all. */
        *text = (cbind_bytes){(const uint8_t *)"\r", 1};
        *state = DOTS_IN_LINE;
        return 0;
    } else {
        return take_lines(state, data, size, text);
    }
    return 1;
}
