/*
 * The scanner for AVX2. Each loop takes 32 bytes at a time, turns its tests into masks with one bit
 * for each byte, and leaves the last few bytes to the portable loop.
 */
#include "lib/scan.h"

#if defined(__x86_64__) && defined(__GNUC__)

#include <immintrin.h>

#define AVX2 __attribute__((target("avx2,bmi,popcnt")))

enum { WIDTH = 32 };

static inline AVX2 __m256i load(const uint8_t *data)
{
    return _mm256_loadu_si256((const __m256i *)data);
}

static inline AVX2 __m256i all(int byte)
{
    return _mm256_set1_epi8((char)byte);
}

static inline AVX2 __m256i is(__m256i bytes, int byte)
{
    return _mm256_cmpeq_epi8(bytes, all(byte));
}

static inline AVX2 __m256i is_letter(__m256i bytes, int lower_case)
{
    return is(bytes | all(0x20), lower_case);
}

/* AVX2 compares only with sign, so the range is first moved to start at -128. */
static inline AVX2 __m256i within(__m256i bytes, int first, int last)
{
    return _mm256_cmpgt_epi8(all(last - first - 127), _mm256_add_epi8(bytes, all(128 - first)));
}

static inline AVX2 uint32_t mask(__m256i tests)
{
    return (uint32_t)_mm256_movemask_epi8(tests);
}

static inline AVX2 size_t first_of(uint32_t bits)
{
    return _tzcnt_u32(bits);
}

static AVX2 size_t find_keyword(const uint8_t *data, size_t size)
{
    size_t at = 0;
    for (; at + WIDTH + 6 <= size; at += WIDTH) {
        uint32_t likely =
            mask(is_letter(load(data + at), 'b') & is_letter(load(data + at + 3), 'd') &
                 is_letter(load(data + at + 6), 'g'));
        for (; likely; likely &= likely - 1) {
            size_t found = at + first_of(likely);
            if (cbind_keyword_at(data + found, size - found))
                return found;
        }
    }
    return at + cbind_scanner_portable.find_keyword(data + at, size - at);
}

static AVX2 size_t count_lines(const uint8_t *data, size_t size)
{
    size_t count = 0;
    size_t at = 0;
    for (; at + WIDTH <= size; at += WIDTH)
        count += (size_t)__builtin_popcount(mask(is(load(data + at), '\n')));
    return count + cbind_scanner_portable.count_lines(data + at, size - at);
}

/* The lead bytes that begin a stable character, given the right continuation bytes behind them. */
static inline AVX2 uint32_t stable_leads(const uint8_t *data)
{
    __m256i lead = load(data);
    __m256i second = load(data + 1);
    __m256i third = load(data + 2);
    __m256i latin = within(lead, 0xC2, 0xCB);
    __m256i cyrillic = within(lead, 0xCF, 0xD1);
    __m256i han = within(lead, 0xE4, 0xE9);
    __m256i punctuation = is(second, 0x80) & ((is(lead, 0xE2) & within(third, 0x82, 0xBF)) |
                                              (is(lead, 0xE3) & within(third, 0x80, 0xA9)));
    __m256i full_width = is(lead, 0xEF) & is(second, 0xBC);
    return mask(latin | cyrillic | han | punctuation | full_width);
}

static inline AVX2 bool all_stable(const uint8_t *data, uint32_t leads)
{
    for (; leads; leads &= leads - 1)
        if (!cbind_stable_size(data + first_of(leads), 4))
            return false;
    return true;
}

static AVX2 size_t span_stable(const uint8_t *data, size_t size)
{
    size_t at = 0;
    uint64_t owed = 0; /* the continuation bytes that the last step's characters still need */
    for (; at + WIDTH + 3 <= size; at += WIDTH) {
        __m256i bytes = load(data + at);
        uint32_t high = mask(bytes);
        if ((high | owed) == 0)
            continue;
        /* Doubling a byte brings its next bit to the top. */
        __m256i doubled = _mm256_add_epi8(bytes, bytes);
        uint32_t two_or_more = high & mask(doubled);
        doubled = _mm256_add_epi8(doubled, doubled);
        uint32_t three_or_more = two_or_more & mask(doubled);
        uint32_t four = three_or_more & mask(_mm256_add_epi8(doubled, doubled));
        uint64_t needed =
            owed | (uint64_t)two_or_more << 1 | (uint64_t)three_or_more << 2 | (uint64_t)four << 3;
        if ((uint32_t)needed != (high & ~two_or_more) ||
            !all_stable(data + at, two_or_more & ~stable_leads(data + at)))
            break;
        owed = needed >> WIDTH;
    }
    /* The portable loop must start at a lead byte. */
    if (owed)
        while ((data[--at] & 0xC0) == 0x80)
            continue;
    return at + cbind_scanner_portable.span_stable(data + at, size - at);
}

/* White space other than SP. */
static inline AVX2 __m256i is_other_white(const uint8_t *data)
{
    __m256i bytes = load(data);
    return within(bytes, '\t', '\n') | is(bytes, '\r') |
           (is(bytes, 0xC2) & is(load(data + 1), 0xA0));
}

static AVX2 size_t span_words(const uint8_t *data, size_t size)
{
    size_t at = 0;
    /* The last byte of a step only shows what follows the one before it. */
    for (; at + WIDTH + 1 <= size; at += WIDTH - 1) {
        uint32_t spaces = mask(is(load(data + at), ' '));
        uint32_t others = mask(is_other_white(data + at));
        uint32_t stops = others | (spaces & (spaces | others) >> 1);
        if (stops)
            return at + first_of(stops);
    }
    return at + cbind_scanner_portable.span_words(data + at, size - at);
}

static AVX2 size_t copy_with_lf(uint8_t *out, const uint8_t *data, size_t size)
{
    size_t written = 0;
    size_t at = 0;
    for (; at + 2 * WIDTH <= size; at += WIDTH) {
        uint32_t returns = mask(is(load(data + at), '\r'));
        _mm256_storeu_si256((__m256i *)(out + written), load(data + at));
        /* At each CR, the bytes behind it are stored again: over it, if an LF is the first. */
        for (; returns; returns &= returns - 1) {
            size_t cr = first_of(returns);
            out[written + cr] = '\n';
            written -= data[at + cr + 1] == '\n';
            _mm256_storeu_si256((__m256i *)(out + (written + cr + 1)), load(data + at + cr + 1));
        }
        written += WIDTH;
    }
    return written + cbind_scanner_portable.copy_with_lf(out + written, data + at, size - at);
}

const struct cbind_scanner *cbind_scanner_avx2(void)
{
    static const struct cbind_scanner scanner = {
        .find_keyword = find_keyword,
        .count_lines = count_lines,
        .span_stable = span_stable,
        .span_words = span_words,
        .copy_with_lf = copy_with_lf,
    };
    bool usable = __builtin_cpu_supports("avx2") && __builtin_cpu_supports("bmi") &&
                  __builtin_cpu_supports("popcnt");
    return usable ? &scanner : NULL;
}

#else

const struct cbind_scanner *cbind_scanner_avx2(void)
{
    return NULL;
}

#endif
