#include "lib/scan.h"

#include <string.h>

#include "lib/utf8.h"

/* In order. U+FEFF is left out so that the reader of a leading one gets to see it. */
static const struct cbind_range stable_ranges[] = {
    {0x0000, 0x02FF},   /* Latin */
    {0x0388, 0x0482},   /* Greek, Cyrillic */
    {0x0488, 0x058F},   /* Cyrillic, Armenian */
    {0x05D0, 0x05EA},   /* Hebrew letters */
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

#define BLOCK(start) [((start)-CBIND_SCRIPTS_START) / CBIND_SCRIPT_BLOCK_SIZE]
#define ONE(character) (UINT64_C(1) << (character) % 64)
#define RUN(first, last) (ONE(last) - ONE(first) + ONE(last))

/*
 * From the Unicode 15.0 properties Canonical_Combining_Class and NFC_Quick_Check (UAX #15 section
 * 9). Each pair of braces holds the block's lower and upper half.
 */
/* clang-format off */
const struct cbind_script_block cbind_script_blocks[] = {
    /* Arabic */
    BLOCK(0x0600) = {.marks = {RUN(0x610, 0x61A), RUN(0x64B, 0x652) | RUN(0x656, 0x65F) | ONE(0x670)},
                     .others = {0, RUN(0x653, 0x655)}},
    BLOCK(0x0680) = {.marks = {0, RUN(0x6D6, 0x6DC) | RUN(0x6DF, 0x6E4) | RUN(0x6E7, 0x6E8) |
                                  RUN(0x6EA, 0x6ED)}},
    /* Syriac to Arabic Extended-A */
    BLOCK(0x0700) = {.others = {UINT64_MAX, UINT64_MAX}},
    BLOCK(0x0780) = {.others = {UINT64_MAX, UINT64_MAX}},
    BLOCK(0x0800) = {.others = {UINT64_MAX, UINT64_MAX}},
    BLOCK(0x0880) = {.others = {UINT64_MAX, UINT64_MAX}},
    /* Devanagari */
    BLOCK(0x0900) = {.marks = {0, ONE(0x94D) | RUN(0x951, 0x954)},
                     .seconds = {ONE(0x93C), 0},
                     .firsts = {ONE(0x928) | ONE(0x930) | ONE(0x933), 0},
                     .others = {0, RUN(0x958, 0x95F)}},
    /* Bengali */
    BLOCK(0x0980) = {.marks = {ONE(0x9BC), ONE(0x9CD) | ONE(0x9FE)},
                     .seconds = {ONE(0x9BE), ONE(0x9D7)},
                     .firsts = {0, ONE(0x9C7)},
                     .others = {0, RUN(0x9DC, 0x9DF)}},
    /* Gurmukhi */
    BLOCK(0x0A00) = {.marks = {ONE(0xA3C), ONE(0xA4D)},
                     .others = {ONE(0xA33) | ONE(0xA36), RUN(0xA59, 0xA5B) | ONE(0xA5E)}},
    /* Gujarati */
    BLOCK(0x0A80) = {.marks = {ONE(0xABC), ONE(0xACD)}},
    /* Oriya */
    BLOCK(0x0B00) = {.marks = {ONE(0xB3C), ONE(0xB4D)},
                     .seconds = {ONE(0xB3E), RUN(0xB56, 0xB57)},
                     .firsts = {0, ONE(0xB47)},
                     .others = {0, RUN(0xB5C, 0xB5D)}},
    /* Tamil */
    BLOCK(0x0B80) = {.marks = {0, ONE(0xBCD)},
                     .seconds = {ONE(0xBBE), ONE(0xBD7)},
                     .firsts = {ONE(0xB92), RUN(0xBC6, 0xBC7)}},
    /* Telugu */
    BLOCK(0x0C00) = {.marks = {ONE(0xC3C), ONE(0xC4D) | ONE(0xC55)},
                     .seconds = {0, ONE(0xC56)},
                     .firsts = {0, ONE(0xC46)}},
    /* Kannada */
    BLOCK(0x0C80) = {.marks = {ONE(0xCBC), ONE(0xCCD)},
                     .seconds = {0, ONE(0xCC2) | RUN(0xCD5, 0xCD6)},
                     .firsts = {ONE(0xCBF), ONE(0xCC6) | ONE(0xCCA)}},
    /* Malayalam */
    BLOCK(0x0D00) = {.marks = {RUN(0xD3B, 0xD3C), ONE(0xD4D)},
                     .seconds = {ONE(0xD3E), ONE(0xD57)},
                     .firsts = {0, RUN(0xD46, 0xD47)}},
    /* Sinhala */
    BLOCK(0x0D80) = {.seconds = {0, ONE(0xDCA) | ONE(0xDCF) | ONE(0xDDF)},
                     .firsts = {0, ONE(0xDD9) | ONE(0xDDC)}},
    /* Thai */
    BLOCK(0x0E00) = {.marks = {RUN(0xE38, 0xE3A), RUN(0xE48, 0xE4B)}},
    /* Lao */
    BLOCK(0x0E80) = {.marks = {RUN(0xEB8, 0xEBA), RUN(0xEC8, 0xECB)}},
};
/* clang-format on */

static bool in_set(const uint64_t set[2], int32_t character)
{
    return set[(uint32_t)character / 64 % 2] & ONE((uint32_t)character);
}

static inline bool is_stable(int32_t character)
{
    const struct cbind_script_block *block = cbind_script_block_of(character);
    if (!block)
        return CBIND_IN_RANGES(character, stable_ranges);
    return !(in_set(block->marks, character) || in_set(block->seconds, character) ||
             in_set(block->others, character));
}

size_t cbind_stable_size(const uint8_t *data, size_t size)
{
    size_t length = 0;
    return is_stable(cbind_utf8_decode(data, size, &length)) ? length : 0;
}

static bool stays_behind(int32_t before, int32_t mark)
{
    const struct cbind_script_block *block = cbind_script_block_of(mark);
    if (!block || in_set(block->others, mark) || !is_stable(before))
        return false;
    return !(in_set(block->seconds, mark) && cbind_script_block_of(before) == block &&
             in_set(block->firsts, before));
}

size_t cbind_normal_size(const uint8_t *data, size_t at, size_t size)
{
    size_t length = 0;
    int32_t character = cbind_utf8_decode(data + at, size - at, &length);
    if (is_stable(character))
        return length;
    if (at == 0)
        return 0;
    size_t start = cbind_utf8_previous(data, at);
    int32_t before = cbind_utf8_decode(data + start, at - start, &(size_t){0});
    return stays_behind(before, character) ? length : 0;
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

size_t cbind_span_stable_from(const uint8_t *data, size_t at, size_t size)
{
    for (size_t length = 1; length > 0 && at < size; at += length) {
        if (at + 8 <= size && !(load(data + at) & EACH(0x80)))
            length = 8;
        else
            length = data[at] < 0x80 ? 1 : cbind_normal_size(data, at, size);
    }
    return at;
}

static size_t span_stable(const uint8_t *data, size_t size)
{
    return cbind_span_stable_from(data, 0, size);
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

/* The words form's lists hold nothing from U+00C0 (C3 80) up to Thai (E0 B8 80). */
static bool is_plain(const uint8_t *data, size_t size)
{
    if (data[0] == 0xE0)
        return size > 1 && data[1] < 0xB8;
    return data[0] > ' ' && data[0] != '-' && data[0] != 0xC2 && data[0] < 0xE0;
}

static size_t copy_plain(uint8_t *out, const uint8_t *data, size_t size, bool joins_lines)
{
    for (size_t at = 0; at < size; at++) {
        if (!is_plain(data + at, size - at) &&
            !(is_between_words(data[at], joins_lines) && at + 1 < size &&
              is_plain(data + at + 1, size - at - 1) && data[at + 1] != '>'))
            return at;
        out[at] = data[at] == '\n' ? ' ' : data[at];
    }
    return size;
}

static bool is_common_unspaced(const uint8_t bytes[3])
{
    if (bytes[0] == 0xE0)
        return (bytes[1] == 0xB8 && bytes[2] != 0x80) || (bytes[1] == 0xB9 && bytes[2] < 0x90);
    if (bytes[0] == 0xE3)
        return bytes[1] < 0x84 && (bytes[1] != 0x80 || bytes[2] != 0x80);
    return bytes[0] >= 0xE4 && bytes[0] <= 0xE9;
}

static size_t span_unspaced(const uint8_t *data, size_t size)
{
    size_t at = 0;
    while (at + 3 <= size && is_common_unspaced(data + at))
        at += 3;
    return at;
}

const struct cbind_scanner cbind_scanner_portable = {
    .find_keyword = find_keyword,
    .count_lines = count_lines,
    .span_stable = span_stable,
    .span_words = span_words,
    .copy_with_lf = copy_with_lf,
    .copy_plain = copy_plain,
    .span_unspaced = span_unspaced,
};

const struct cbind_scanner *cbind_scanner_best(void)
{
    const struct cbind_scanner *avx2 = cbind_scanner_avx2();
    return avx2 ? avx2 : &cbind_scanner_portable;
}
