/* Short foreign strings: comparing, reading numbers, suggesting names and showing them safely. */
#ifndef UTIL_WORDS_H
#define UTIL_WORDS_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

bool words_equal(const char *word, size_t size, const char *known);
bool words_equal_any_case(const char *word, size_t size, const char *known);

/* Decimal digits alone. False for anything else, and on overflow. */
bool words_to_number(const char *word, size_t size, uint64_t *number);

/* Decodes %XX in place and shortens *size; `+` stays. False for a `%` without two hex digits. */
bool words_percent_decode(char *word, size_t *size);

/* Finds the known name nearest to a misspelt one. Set `word` and `size`, and offer each name. */
struct nearest {
    const char *word;
    size_t size;
    const char *best; /* NULL until a name is offered */
    size_t distance;
};
void nearest_offer(struct nearest *nearest, const char *name);

/* True for a character that could steer a terminal or reorder a line: controls and bidi marks. */
bool words_is_unsafe(uint32_t code_point);

/*
 * Copies text to `out`, with a NUL, writing unsafe characters and bytes that are not UTF-8 as \xNN.
 * Returns how many bytes of the text fitted; it never cuts a character.
 */
size_t words_escape(char *out, size_t capacity, const void *text, size_t size);
/* The same, but a text that does not fit ends in "...". Returns `out`. */
const char *words_escape_or_cut(char *out, size_t capacity, const void *text, size_t size);

#endif
