#include "util/words.h"

#include <ctype.h>
#include <stdio.h>
#include <string.h>
#include <strings.h>

#include "lib/utf8.h"
#include "util/macros.h"
#include "util/span.h"

/* Longer names are compared by this much of their start, which is enough for a suggestion. */
#define COMPARED_MAX 64

bool words_equal(const char *word, size_t size, const char *known)
{
    return strlen(known) == size && memcmp(word, known, size) == 0;
}

bool words_equal_any_case(const char *word, size_t size, const char *known)
{
    /* Most words differ in their first byte, whatever its case. */
    if (size > 0 && (word[0] | 0x20) != (known[0] | 0x20))
        return false;
    return strlen(known) == size && strncasecmp(word, known, size) == 0;
}

bool words_to_number(const char *word, size_t size, uint64_t *number)
{
    uint64_t value = 0;
    for (size_t i = 0; i < size; i++) {
        if (word[i] < '0' || word[i] > '9' || __builtin_mul_overflow(value, 10, &value) ||
            __builtin_add_overflow(value, word[i] - '0', &value))
            return false;
    }
    *number = value;
    return size > 0;
}

bool words_percent_decode(char *word, size_t *size)
{
    const uint8_t *end = (const uint8_t *)word + *size;
    size_t kept = 0;
    for (const uint8_t *at = (const uint8_t *)word; at < end;) {
        int byte = *at == '%' ? hex_octet(at + 1, end) : *at;
        if (byte < 0)
            return false;
        at += *at == '%' ? 3 : 1;
        word[kept++] = (char)byte;
    }
    *size = kept;
    return true;
}

static size_t edit_distance(const char *a, size_t a_size, const char *b, size_t b_size)
{
    size_t row[COMPARED_MAX + 1];
    for (size_t j = 0; j < COUNT_OF(row); j++)
        row[j] = j;
    for (size_t i = 0; i < a_size; i++) {
        size_t diagonal = row[0]++;
        for (size_t j = 0; j < b_size; j++) {
            bool differs = tolower((unsigned char)a[i]) != tolower((unsigned char)b[j]);
            size_t cost = smaller(diagonal + differs, smaller(row[j], row[j + 1]) + 1);
            diagonal = row[j + 1];
            row[j + 1] = cost;
        }
    }
    return row[b_size];
}

void nearest_offer(struct nearest *nearest, const char *name)
{
    size_t distance = edit_distance(nearest->word, smaller(nearest->size, COMPARED_MAX), name,
                                    smaller(strlen(name), COMPARED_MAX));
    if (!nearest->best || distance < nearest->distance) {
        nearest->best = name;
        nearest->distance = distance;
    }
}

bool words_is_unsafe(uint32_t code_point)
{
    return code_point < 0x20 || (code_point >= 0x7F && code_point <= 0x9F) ||
           code_point == 0x061C || code_point == 0x200E || code_point == 0x200F ||
           (code_point >= 0x2028 && code_point <= 0x202E) ||
           (code_point >= 0x2066 && code_point <= 0x2069);
}

size_t words_escape(char *out, size_t capacity, const void *text, size_t size)
{
    const uint8_t *bytes = text;
    size_t used = 0;
    size_t done = 0;
    while (done < size) {
        size_t width = 0;
        int32_t code_point = cbind_utf8_decode(bytes + done, size - done, &width);
        bool plain = code_point >= 0 && !words_is_unsafe((uint32_t)code_point);
        if (used + width * (plain ? 1 : 4) >= capacity)
            break;
        for (; width > 0; width--, done++) {
            if (plain)
                out[used++] = (char)bytes[done];
            else
                used += (size_t)snprintf(out + used, capacity - used, "\\x%02x", bytes[done]);
        }
    }
    out[used] = '\0';
    return done;
}

const char *words_escape_or_cut(char *out, size_t capacity, const void *text, size_t size)
{
    static const char cut_mark[] = "...";
    if (words_escape(out, capacity - strlen(cut_mark), text, size) < size)
        memcpy(out + strlen(out), cut_mark, sizeof cut_mark);
    return out;
}
