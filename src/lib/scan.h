/* The loops that see every byte of a text. Each set gives the same answers as the portable one. */
#ifndef LIB_SCAN_H
#define LIB_SCAN_H

#include "lib/cbind.h"

struct cbind_scanner {
    /* Where "binding" first stands, in any case, or `size`. No other line can be a delimiter. */
    size_t (*find_keyword)(const uint8_t *data, size_t size);
    size_t (*count_lines)(const uint8_t *data, size_t size);
    /* How many bytes at the start are characters that cbind_normal_size accepts. */
    size_t (*span_stable)(const uint8_t *data, size_t size);
    /* How many bytes at the start hold no white space but single SPs with a word behind them. */
    size_t (*span_words)(const uint8_t *data, size_t size);
    /* Copies at most `size` bytes, with LF for each CR LF and each other CR. Returns how many. */
    size_t (*copy_with_lf)(uint8_t *out, const uint8_t *data, size_t size);
    /*
     * Copies from the start what the words form keeps as it is behind a letter, and returns how
     * much: it stops before any character that may need a closer look. With `joins_lines` it takes
     * single LFs too, as SP. It may write all `size` bytes.
     */
    size_t (*copy_plain)(uint8_t *out, const uint8_t *data, size_t size, bool joins_lines);
    /*
     * How many bytes at the start are the commonest characters that the words form calls unspaced:
     * Thai (U+0E01 to U+0E4F), kana (U+3001 to U+30FF) and Han (U+4000 to U+9FFF).
     */
    size_t (*span_unspaced)(const uint8_t *data, size_t size);
};

extern const struct cbind_scanner cbind_scanner_portable;
/* NULL where the processor or the compiler lacks AVX2. */
const struct cbind_scanner *cbind_scanner_avx2(void);
const struct cbind_scanner *cbind_scanner_best(void);

/*
 * The size of the stable character at `data`, or 0. NFC of Unicode 15.0 leaves a stable character
 * as it is and joins it to nothing before it. Only the common ones are known here; ICU sees the
 * others.
 */
size_t cbind_stable_size(const uint8_t *data, size_t size);

/*
 * The size of the character at `at`, if it is stable, or if it is a mark that NFC leaves as it is
 * behind the stable character before it. Else 0. The bytes before `at` are valid UTF-8.
 */
size_t cbind_normal_size(const uint8_t *data, size_t at, size_t size);
/* The portable span_stable, for a text that is known to pass up to `at`. */
size_t cbind_span_stable_from(const uint8_t *data, size_t at, size_t size);

/*
 * 128 code points of a script whose ordinary text is full of marks, as sets with a bit for each.
 * Those in none of the first three sets are stable.
 */
struct cbind_script_block {
    uint64_t marks[2];   /* they compose with nothing */
    uint64_t seconds[2]; /* they compose only with `firsts` */
    uint64_t others[2];  /* left to ICU */
    uint64_t firsts[2];
};

enum { CBIND_SCRIPTS_START = 0x0600, CBIND_SCRIPTS_END = 0x0F00, CBIND_SCRIPT_BLOCK_SIZE = 128 };

extern const struct cbind_script_block
    cbind_script_blocks[(CBIND_SCRIPTS_END - CBIND_SCRIPTS_START) / CBIND_SCRIPT_BLOCK_SIZE];

/* NULL for the characters of other scripts. */
static inline const struct cbind_script_block *cbind_script_block_of(int32_t character)
{
    if (character < CBIND_SCRIPTS_START || character >= CBIND_SCRIPTS_END)
        return NULL;
    return &cbind_script_blocks[(character - CBIND_SCRIPTS_START) / CBIND_SCRIPT_BLOCK_SIZE];
}

bool cbind_keyword_at(const uint8_t *data, size_t size);

/* The size of the relaxed form's white space character at `data`, or 0. `size` is not 0. */
static inline size_t cbind_white_size(const uint8_t *data, size_t size)
{
    if (data[0] == ' ' || data[0] == '\n' || data[0] == '\r' || data[0] == '\t')
        return 1;
    return data[0] == 0xC2 && size > 1 && data[1] == 0xA0 ? 2 : 0;
}

/* How many bytes at the start are SP, HTAB, CR or LF. */
static inline size_t cbind_ascii_white_span(const uint8_t *data, size_t size)
{
    size_t at = 0;
    while (at < size && cbind_white_size(data + at, size - at) == 1)
        at++;
    return at;
}

#endif
