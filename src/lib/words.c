#include "lib/words.h"

#include <stdio.h>

#include "lib/utf8.h"

enum { MINUS_SIGN = 0x2212 };

/*
 * In order. These lists are part of the signature format, and never change. The bidirectional
 * controls are left out on purpose: they change the order in which words are shown.
 */
static const struct {
    int32_t first;
    int32_t last;
    enum cbind_char_class class;
    const char *folded;
} classes[] = {
    {0x0009, 0x000D, CBIND_CHAR_WHITE, NULL},
    {0x0020, 0x0020, CBIND_CHAR_WHITE, NULL},
    {0x002D, 0x002D, CBIND_CHAR_DASH, NULL},
    {0x0085, 0x0085, CBIND_CHAR_WHITE, NULL},
    {0x00A0, 0x00A0, CBIND_CHAR_WHITE, NULL},
    {0x00AD, 0x00AD, CBIND_CHAR_INVISIBLE, NULL},
    {0x0E01, 0x0E4F, CBIND_CHAR_UNSPACED, NULL}, /* Thai; digits are left out everywhere */
    {0x0E81, 0x0ECF, CBIND_CHAR_UNSPACED, NULL}, /* Lao */
    {0x0F00, 0x0F1F, CBIND_CHAR_UNSPACED, NULL}, /* Tibetan */
    {0x0F34, 0x0FFF, CBIND_CHAR_UNSPACED, NULL},
    {0x1000, 0x103F, CBIND_CHAR_UNSPACED, NULL}, /* Myanmar */
    {0x104A, 0x108F, CBIND_CHAR_UNSPACED, NULL},
    {0x1780, 0x17DF, CBIND_CHAR_UNSPACED, NULL}, /* Khmer */
    {0x2000, 0x200A, CBIND_CHAR_WHITE, NULL},
    {0x200B, 0x200B, CBIND_CHAR_INVISIBLE, NULL},
    {0x2010, 0x2015, CBIND_CHAR_DASH, NULL},
    {0x2018, 0x201B, CBIND_CHAR_FOLDED, "'"},
    {0x201C, 0x201F, CBIND_CHAR_FOLDED, "\""},
    {0x2026, 0x2026, CBIND_CHAR_FOLDED, "..."},
    {0x2028, 0x2029, CBIND_CHAR_WHITE, NULL},
    {0x202F, 0x202F, CBIND_CHAR_WHITE, NULL},
    {0x2032, 0x2032, CBIND_CHAR_FOLDED, "'"},
    {0x2033, 0x2033, CBIND_CHAR_FOLDED, "\""},
    {0x205F, 0x205F, CBIND_CHAR_WHITE, NULL},
    {0x2060, 0x2060, CBIND_CHAR_INVISIBLE, NULL},
    {0x2212, 0x2212, CBIND_CHAR_DASH, NULL},
    {0x3000, 0x3000, CBIND_CHAR_WHITE, NULL},
    {0x3001, 0x312F, CBIND_CHAR_UNSPACED, NULL}, /* CJK punctuation, kana, Bopomofo */
    {0x31F0, 0x31FF, CBIND_CHAR_UNSPACED, NULL},
    {0x3400, 0x9FFF, CBIND_CHAR_UNSPACED, NULL}, /* Han */
    {0xF900, 0xFAFF, CBIND_CHAR_UNSPACED, NULL},
    {0xFB00, 0xFB00, CBIND_CHAR_FOLDED, "ff"},
    {0xFB01, 0xFB01, CBIND_CHAR_FOLDED, "fi"},
    {0xFB02, 0xFB02, CBIND_CHAR_FOLDED, "fl"},
    {0xFB03, 0xFB03, CBIND_CHAR_FOLDED, "ffi"},
    {0xFB04, 0xFB04, CBIND_CHAR_FOLDED, "ffl"},
    {0xFB05, 0xFB06, CBIND_CHAR_FOLDED, "st"},
    {0xFEFF, 0xFEFF, CBIND_CHAR_INVISIBLE, NULL},
    {0xFF01, 0xFF0C, CBIND_CHAR_UNSPACED, NULL}, /* full-width punctuation, less the minus */
    {0xFF1A, 0xFF1F, CBIND_CHAR_UNSPACED, NULL},
    {0xFF61, 0xFF9F, CBIND_CHAR_UNSPACED, NULL}, /* half-width kana */
    {0x20000, 0x3FFFF, CBIND_CHAR_UNSPACED, NULL},
};

enum { CLASS_COUNT = sizeof classes / sizeof classes[0] };

/* The first row that does not end before the character. */
static size_t find_row(int32_t character)
{
    size_t low = 0;
    for (size_t high = CLASS_COUNT - 1; low < high;) {
        size_t middle = (low + high) / 2;
        if (classes[middle].last < character)
            low = middle + 1;
        else
            high = middle;
    }
    return low;
}

enum cbind_char_class cbind_char_class(int32_t character)
{
    /* The common ones are spared the search. */
    if ((character > '-' && character < 0x80) || (character > 0xAD && character < 0x0E01))
        return CBIND_CHAR_PLAIN;
    if (character == ' ' || character == '\n' || character == '\r')
        return CBIND_CHAR_WHITE;
    if (character >= 0x4E00 && character <= 0x9FFF)
        return CBIND_CHAR_UNSPACED;
    size_t row = find_row(character);
    bool listed = character >= classes[row].first && character <= classes[row].last;
    return listed ? classes[row].class : CBIND_CHAR_PLAIN;
}

const char *cbind_char_folded(int32_t character)
{
    return classes[find_row(character)].folded;
}

/* UTF-8 never holds the byte FF, so no text can imitate this. */
static void write_depth(struct cbind_words *words, struct cbind_output *output)
{
    char mark[sizeof "\xFF\xFF" + 20];
    snprintf(mark, sizeof mark, "\xFF%zu\xFF", words->line_depth);
    cbind_output_text(output, mark);
    words->depth = words->line_depth;
    words->takes_space = false;
}

/* A line of marks alone is layout within a quotation. Elsewhere it could read as "greater than". */
void cbind_words_finish(struct cbind_words *words, struct cbind_output *output)
{
    if (words->line_depth > words->depth)
        write_depth(words, output);
    words->line_depth = 0;
    words->past_marks = false;
}

static void write_dash(struct cbind_words *words, int32_t dash, struct cbind_output *output)
{
    bool is_minus = dash == '-' || dash == MINUS_SIGN;
    if (!words->last_dash)
        cbind_output_put(output, "-", 1);
    words->maybe_sign = words->last_dash && is_minus && dash != words->last_dash;
    words->last_dash = dash;
}

static void write_visible(struct cbind_words *words, int32_t character, enum cbind_char_class class,
                          cbind_bytes bytes, struct cbind_output *output)
{
    if (words->line_depth != words->depth)
        write_depth(words, output);
    if (words->in_white && words->takes_space && class != CBIND_CHAR_UNSPACED)
        cbind_output_put(output, " ", 1);
    words->past_marks = true;
    words->in_white = false;
    words->takes_space = class != CBIND_CHAR_UNSPACED;
    if (class == CBIND_CHAR_DASH) {
        write_dash(words, character, output);
        return;
    }
    if (words->maybe_sign && character >= '0' && character <= '9')
        cbind_output_put(output, "-", 1);
    words->maybe_sign = false;
    words->last_dash = 0;
    if (class == CBIND_CHAR_FOLDED)
        cbind_output_text(output, cbind_char_folded(character));
    else
        cbind_output_put(output, bytes.data, bytes.size);
}

/* Returns the character's class; a quote mark counts as white space. */
static enum cbind_char_class take_one(struct cbind_words *words, cbind_bytes *input,
                                      struct cbind_output *output)
{
    cbind_bytes bytes = {input->data, 0};
    int32_t character = cbind_utf8_decode(input->data, input->size, &bytes.size);
    cbind_bytes_skip(input, bytes.size);
    enum cbind_char_class class = cbind_char_class(character);
    bool is_mark = character == '>' && !words->past_marks;
    if (class == CBIND_CHAR_INVISIBLE) {
        /* Terminals show a soft hyphen. */
        words->maybe_sign |= character == CBIND_SOFT_HYPHEN;
    } else if (class == CBIND_CHAR_WHITE || is_mark) {
        words->line_depth += is_mark;
        words->in_white = true;
        words->maybe_sign = false;
        words->last_dash = 0;
        if (character == '\n' || character == '\r')
            cbind_words_finish(words, output);
    } else {
        write_visible(words, character, class, bytes, output);
    }
    return is_mark ? CBIND_CHAR_WHITE : class;
}

/* Within a quotation the next line's depth matters, so the copy must stop at each LF. */
static void copy_in_bulk(const struct cbind_words *words, const struct cbind_scanner *scanner,
                         cbind_bytes *input, struct cbind_output *output)
{
    size_t room = sizeof output->data - output->size;
    size_t size = input->size < room ? input->size : room;
    while (size > 0 && size < input->size && U8_IS_TRAIL(input->data[size]))
        size--;
    size = scanner->copy_plain(output->data + output->size, input->data, size, words->depth == 0);
    output->size += size;
    cbind_bytes_skip(input, size);
}

/* The commonest stop in a text without quotations: a CR LF or a blank line, and then a letter. */
static bool take_simple_gap(const struct cbind_words *words, cbind_bytes *input,
                            struct cbind_output *output)
{
    const uint8_t *data = input->data;
    size_t size = 0;
    while (size < input->size && (data[size] == ' ' || data[size] == '\n' || data[size] == '\r'))
        size++;
    if (words->depth > 0 || size == 0 || size == input->size || data[size] < 'A' ||
        data[size] > 'z' || sizeof output->data - output->size < 2)
        return false;
    output->data[output->size++] = ' ';
    output->data[output->size++] = data[size];
    cbind_bytes_skip(input, size + 1);
    return true;
}

/* Copies Han, kana and Thai. Outside quotations, it also drops the white space between them. */
static void copy_unspaced(const struct cbind_words *words, const struct cbind_scanner *scanner,
                          cbind_bytes *input, struct cbind_output *output)
{
    for (size_t gap = 0;;) {
        size_t size = scanner->span_unspaced(input->data + gap, input->size - gap);
        if (size == 0)
            return;
        cbind_output_put(output, input->data + gap, size);
        cbind_bytes_skip(input, gap + size);
        gap = words->depth == 0 ? cbind_ascii_white_span(input->data, input->size) : 0;
    }
}

void cbind_words_feed(struct cbind_words *words, const struct cbind_scanner *scanner,
                      cbind_bytes input, struct cbind_output *output)
{
    while (input.size > 0) {
        enum cbind_char_class class = take_one(words, &input, output);
        if (class == CBIND_CHAR_UNSPACED)
            copy_unspaced(words, scanner, &input, output);
        if (class != CBIND_CHAR_PLAIN)
            continue;
        do
            copy_in_bulk(words, scanner, &input, output);
        while (take_simple_gap(words, &input, output));
    }
}
