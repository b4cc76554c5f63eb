#include "lib/scan.h"

#include <string.h>

#include "lib/utf8.h"

/* In order. U+FEFF is left out so that the reader of a leading one gets to see it. */
static const struct cbind_range stable_ranges[] = {
    {0x0000, 0x02FF},   /* Latin */
    {0x0388, 0x0482},   /* Greek, Cyrillic */
    {0x0488, 0x058F},   /* Cyrillic, Armenian */
    {0x05D0, 0x05EA},   /* Hebrew letters */
    {0x061B, 0x064A},   /* Arabic letters */
    {0x1E00, 0x1EFF},   /* Vietnamese */
    {0x2002, 0x20C0},   /* punctuation, currencies */
    {0x2100, 0x2125},   /* letter-like symbols */
    {0x212C, 0x2328},   /* arrows, mathematics */
    {0x232B, 0x2ADB},   /* boxes, shapes, dingbats */
    {0x3000, 0x3029},   /* CJK punctuation */
    {0x3030, 0x3096},   /* Hiragana */
    {0x309B, 0xA48C},   /* Katakana, Han, Yi */
    {0xAC00, 0xD7A3},   /* Hangul syllables */
    {0xFE00, 0xFE19},   /* variation selectors */
    {0xFF00, 0xFFFD},   /* full and half widths */
    {0x1F000, 0x1FAFF}, /* emoji */
    {0x20000, 0x2A6DF}, /* more Han */
};

size_t cbind_stable_size(const uint8_t *data, size_t size)
{
    size_t length = 0;
    int32_t character = cbind_utf8_decode(data, size, &length);
    return CBIND_IN_RANGES(character, stable_ranges) ? length : 0;
}

bool cbind_keyword_at(const uint8_t *data, size_t size)
{
    static const char keyword[] = "binding";
    if (size < sizeof keyword - 1)
        return false;
    for (size_t i = 0; i < sizeof keyword - 1; i++)
        if ((data[i] | 0x20) != keyword[i])
            return false;
    return true;
}

/* ---- The portable loops, which look at eight bytes at once where that is simple ---- */

#define EACH(byte) (UINT64_C(0x0101010101010101) * (byte))

static uint64_t load(const uint8_t *data)
{
    uint64_t word = 0;
    memcpy(&word, data, sizeof word);
    return word;
}

/* Whether the keyword's first and last letters are in place for one of eight starts. */
static bool may_start_keyword(const uint8_t *data)
{
    uint64_t differences =
        ((load(data) | EACH(0x20)) ^ EACH('b')) | ((load(data + 6) | EACH(0x20)) ^ EACH('g'));
    bool has_zero_byte = (differences - EACH(1)) & ~differences & EACH(0x80);
    return has_zero_byte;
}

static size_t find_keyword(const uint8_t *data, size_t size)
{
    for (size_t at = 0; at < size; at++) {
        while (at + 14 <= size && !may_start_keyword(data + at))
            at += 8;
        if (cbind_keyword_at(data + at, size - at))
            return at;
    }
    return size;
}

static size_t count_lines(const uint8_t *data, size_t size)
{
    const uint8_t *end = data + size;
    size_t count = 0;
    for (; (data = memchr(data, '\n', (size_t)(end - data))) != NULL; data++)
        count++;
    return count;
}

static size_t span_stable(const uint8_t *data, size_t size)
{
    size_t at = 0;
    for (size_t length = 1; length > 0 && at < size; at += length) {
        if (at + 8 <= size && !(load(data + at) & EACH(0x80)))
            length = 8;
        else
            length = data[at] < 0x80 ? 1 : cbind_stable_size(data + at, size - at);
    }
    return at;
}

static size_t span_words(const uint8_t *data, size_t size)
{
    for (size_t at = 0; at < size; at++) {
        if (!cbind_white_size(data + at, size - at))
            continue;
        if (data[at] != ' ' || at + 1 == size || cbind_white_size(data + at + 1, size - at - 1))
            return at;
    }
    return size;
}

static size_t copy_with_lf(uint8_t *out, const uint8_t *data, size_t size)
{
    size_t written = 0;
    for (size_t at = 0; at < size; at++) {
        if (data[at] != '\r')
            out[written++] = data[at];
        else if (at + 1 == size || data[at + 1] != '\n')
            out[written++] = '\n';
    }
    return written;
}

static bool is_between_words(uint8_t byte, bool joins_lines)
{
    return byte == ' ' || byte == '-' || (byte == '\n' && joins_lines);
}

/* No character of two bytes is in the words form's lists, unless it starts with C2. */
static bool is_plain(uint8_t byte)
{
    return byte > ' ' && byte != '-' && byte != 0xC2 && byte < 0xE0;
}

static size_t copy_plain(uint8_t *out, const uint8_t *data, size_t size, bool joins_lines)
{
    for (size_t at = 0; at < size; at++) {
        if (!is_plain(data[at]) && !(is_between_words(data[at], joins_lines) && at + 1 < size &&
                                     is_plain(data[at + 1]) && data[at + 1] != '>'))
            return at;
        out[at] = data[at] == '\n' ? ' ' : data[at];
    }
    return size;
}

const struct cbind_scanner cbind_scanner_portable = {
    .find_keyword = find_keyword,
    .count_lines = count_lines,
    .span_stable = span_stable,
    .span_words = span_words,
    .copy_with_lf = copy_with_lf,
    .copy_plain = copy_plain,
};

const struct cbind_scanner *cbind_scanner_best(void)
{
    const struct cbind_scanner *avx2 = cbind_scanner_avx2();
    return avx2 ? avx2 : &cbind_scanner_portable;
}
