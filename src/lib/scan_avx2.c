/*
 * The scanner for AVX2. Each loop takes 32 bytes or more at a time, turns its tests into masks with
 * one bit for each byte, and leaves the last few bytes to the portable loop.
 */
#include "lib/scan.h"

#if defined(__x86_64__) && defined(__GNUC__)

#include <immintrin.h>

#include "lib/utf8.h"

#define AVX2 __attribute__((target("avx2,bmi,popcnt")))

enum { WIDTH = 32, LOOK_AHEAD = 2048 };

static inline AVX2 __m256i load_vector(const uint8_t *data)
{
    return _mm256_loadu_si256((const __m256i *)data);
}

/* clang-format off */
#define ROWS_1(byte) {[0 ... WIDTH - 1] = (byte)}
#define ROWS_4(n) ROWS_1(n), ROWS_1((n) + 1), ROWS_1((n) + 2), ROWS_1((n) + 3)
#define ROWS_16(n) ROWS_4(n), ROWS_4((n) + 4), ROWS_4((n) + 8), ROWS_4((n) + 12)
#define ROWS_64(n) ROWS_16(n), ROWS_16((n) + 16), ROWS_16((n) + 32), ROWS_16((n) + 48)
/* clang-format on */

static const _Alignas(WIDTH) uint8_t rows[256][WIDTH] = {ROWS_64(0), ROWS_64(64), ROWS_64(128),
                                                         ROWS_64(192)};

/*
 * GCC 12 builds a constant that it knows anew in each round of a loop, with three instructions.
 * The empty asm hides the table's contents, so that a constant is a mere memory operand.
 */
static inline AVX2 __m256i all(int byte)
{
    const uint8_t *table = rows[0];
    __asm__("" : "+r"(table));
    return load_vector(table + (uint8_t)byte * WIDTH);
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

static inline AVX2 size_t first_of(uint64_t bits)
{
    return _tzcnt_u64(bits);
}

/* Three of the keyword's letters are in place. */
static inline AVX2 __m256i is_like_keyword(const uint8_t *data)
{
    return is_letter(load_vector(data), 'b') & is_letter(load_vector(data + 3), 'd') &
           is_letter(load_vector(data + 6), 'g');
}

static AVX2 size_t find_keyword_avx2(const uint8_t *data, size_t size)
{
    size_t at = 0;
    for (; at + 2 * WIDTH + 6 <= size; at += 2 * WIDTH) {
        /* This loop is the first to touch the text. */
        if (size - at > LOOK_AHEAD)
            __builtin_prefetch(data + at + LOOK_AHEAD);
        uint64_t likely = mask(is_like_keyword(data + at)) |
                          (uint64_t)mask(is_like_keyword(data + at + WIDTH)) << WIDTH;
        for (; likely; likely &= likely - 1) {
            size_t found = at + first_of(likely);
            if (cbind_keyword_at(data + found, size - found))
                return found;
        }
    }
    return at + cbind_scanner_portable.find_keyword(data + at, size - at);
}

static AVX2 size_t count_lines_avx2(const uint8_t *data, size_t size)
{
    size_t count = 0;
    size_t at = 0;
    for (; at + 2 * WIDTH <= size; at += 2 * WIDTH) {
        uint64_t ends = mask(is(load_vector(data + at), '\n')) |
                        (uint64_t)mask(is(load_vector(data + at + WIDTH), '\n')) << WIDTH;
        count += (size_t)__builtin_popcountll(ends);
    }
    return count + cbind_scanner_portable.count_lines(data + at, size - at);
}

/* Skips ASCII in wide steps, and may stop short of its end. */
static inline AVX2 size_t skip_ascii(const uint8_t *data, size_t at, size_t size)
{
    for (; at + 4 * WIDTH <= size; at += 4 * WIDTH)
        if (mask(load_vector(data + at) | load_vector(data + at + WIDTH) |
                 load_vector(data + at + 2 * WIDTH) | load_vector(data + at + 3 * WIDTH)))
            break;
    return at;
}

/* These two mark lead bytes that begin a stable character, given enough continuation bytes. */
static inline AVX2 uint32_t common_leads(const uint8_t *data)
{
    __m256i lead = load_vector(data);
    __m256i second = load_vector(data + 1);
    __m256i third = load_vector(data + 2);
    __m256i latin = within(lead, 0xC2, 0xCB);
    __m256i cyrillic = within(lead, 0xCF, 0xD1);
    __m256i han = within(lead, 0xE4, 0xE9);
    __m256i punctuation = is(second, 0x80) & ((is(lead, 0xE2) & within(third, 0x82, 0xBF)) |
                                              (is(lead, 0xE3) & within(third, 0x80, 0xA9)));
    __m256i full_width = is(lead, 0xEF) & is(second, 0xBC);
    return mask(latin | cyrillic | han | punctuation | full_width);
}

static inline AVX2 uint32_t rarer_leads(const uint8_t *data)
{
    __m256i lead = load_vector(data);
    __m256i second = load_vector(data + 1);
    __m256i greek = is(lead, 0xCE) & within(second, 0x88, 0xBF);
    __m256i third = load_vector(data + 2);
    __m256i signs = is(lead, 0xE2) &
                    (within(second, 0x81, 0x82) | (is(second, 0x84) & within(third, 0x80, 0xA5)));
    __m256i voicing_mark = is(second, 0x82) & within(third, 0x97, 0x9A);
    __m256i kana = is(lead, 0xE3) & within(second, 0x81, 0xBF) & ~voicing_mark;
    __m256i hangul = (is(lead, 0xEA) & within(second, 0xB0, 0xBF)) | within(lead, 0xEB, 0xEC) |
                     (is(lead, 0xED) & within(second, 0x80, 0x9D));
    return mask(greek | signs | kana | hangul);
}

/* How far a check of UTF-8 has come. */
struct progress {
    size_t at;
    uint32_t owed; /* the continuation bytes from there on that earlier characters need */
};

/*
 * Takes steps while their continuation bytes are just those that their lead bytes call for. It
 * stops behind one with characters that it cannot vouch for, and returns their lead bytes.
 */
static AVX2 uint32_t take_steps(const uint8_t *data, size_t size, struct progress *progress)
{
    size_t at = progress->at;
    uint64_t owed = progress->owed;
    uint32_t unproven = 0;
    while (!unproven && at + WIDTH + 3 <= size) {
        __m256i bytes = load_vector(data + at);
        uint32_t high = mask(bytes);
        if (!(high | owed)) {
            at = skip_ascii(data, at + WIDTH, size);
            continue;
        }
        /* A shift brings each byte's next bit to the top. */
        uint64_t leads = high & mask(_mm256_slli_epi16(bytes, 1));
        uint64_t of_three = leads & mask(_mm256_slli_epi16(bytes, 2));
        uint64_t of_four = of_three & mask(_mm256_slli_epi16(bytes, 3));
        uint64_t needed = owed | leads << 1 | of_three << 2 | of_four << 3;
        if ((uint32_t)needed != (high & ~leads))
            break;
        unproven = (uint32_t)leads & ~common_leads(data + at);
        if (unproven)
            unproven &= ~rarer_leads(data + at);
        owed = needed >> WIDTH;
        at += WIDTH;
    }
    *progress = (struct progress){at, (uint32_t)owed};
    return unproven;
}

/* For each of 32 characters, which byte of a set of 128 has its bit, and that bit. */
struct set_places {
    __m256i byte;
    __m256i bit;
};

/* From the last two bytes of each character. */
static inline AVX2 struct set_places places_of(__m256i high, __m256i low)
{
    const __m256i powers_of_two = _mm256_set1_epi64x((long long)UINT64_C(0x8040201008040201));
    __m256i half = _mm256_slli_epi16(high, 3) & all(8);
    return (struct set_places){half | (_mm256_srli_epi16(low, 3) & all(7)),
                               _mm256_shuffle_epi8(powers_of_two, low & all(7))};
}

static inline AVX2 uint64_t members(const uint64_t set[2], struct set_places places)
{
    __m256i bytes = _mm256_broadcastsi128_si256(_mm_loadu_si128((const __m128i *)set));
    __m256i bits = _mm256_shuffle_epi8(bytes, places.byte) & places.bit;
    return mask(_mm256_cmpeq_epi8(bits, places.bit));
}

/* A script block, and the byte before the last of its characters, with the lowest bit set. */
struct script {
    const struct cbind_script_block *block;
    int prefix;
};

/*
 * Passes ASCII and what cbind_normal_size accepts of one block, whose characters have `length`
 * bytes. It returns the start of a character: any other, or the first of a step that is all ASCII.
 */
static inline AVX2 __attribute__((always_inline)) size_t
pass_script(const uint8_t *data, size_t at, size_t size, struct script script, unsigned length)
{
    /* Each mask's upper half is carried into the next step. */
    uint64_t covered = 0;
    uint64_t behind_stable = 0;
    uint64_t behind_first = 0;
    for (; at + WIDTH + 2 <= size; at += WIDTH) {
        __m256i bytes = load_vector(data + at);
        __m256i prefix = load_vector(data + at + length - 2);
        __m256i last = load_vector(data + at + length - 1);
        __m256i is_trail = _mm256_cmpgt_epi8(all(0xC0), last);
        __m256i in_block = is(prefix | all(1), script.prefix) & is_trail;
        uint64_t leads = length == 3 ? mask(in_block & is(bytes, 0xE0)) : mask(in_block);
        struct set_places places = places_of(prefix, last);
        uint64_t marks = leads & members(script.block->marks, places);
        uint64_t seconds = leads & members(script.block->seconds, places);
        uint64_t others = leads & members(script.block->others, places);
        /* Persian and Urdu mix in U+0680 to U+06D5, the stable start of the next block. */
        if (length == 2)
            leads |=
                mask((is(bytes, 0xDA) & is_trail) | (is(bytes, 0xDB) & within(last, 0x80, 0x95)));
        covered = covered >> WIDTH | leads * ((1U << length) - 1);
        behind_stable = behind_stable >> WIDTH | (leads & ~(marks | seconds)) << length;
        behind_first = behind_first >> WIDTH | members(script.block->firsts, places) << length;
        uint32_t stops = (uint32_t)((mask(bytes) & ~covered) | others | (seconds & behind_first) |
                                    ((marks | seconds) & ~behind_stable));
        if (stops)
            return at + first_of(stops);
        if (!covered)
            return at;
    }
    return at + (size_t)__builtin_popcountll(covered >> WIDTH);
}

/*
 * Moves `*at` along text in the script of the character there, and over single other characters
 * within it. False if it stops at one that cbind_normal_size refuses.
 */
static AVX2 bool follow_script(const uint8_t *data, size_t *at, size_t size,
                               const struct cbind_script_block *block)
{
    bool is_short = data[*at] < 0xE0;
    struct script script = {block, data[*at + !is_short] | 1};
    for (;;) {
        size_t start = *at;
        *at = is_short ? pass_script(data, start, size, script, 2)
                       : pass_script(data, start, size, script, 3);
        size_t length = *at < size ? cbind_normal_size(data, *at, size) : 0;
        bool has_left = *at == start || length == 1;
        *at += length;
        if (length == 0 || has_left)
            return length > 0;
    }
}

static AVX2 size_t span_stable_avx2(const uint8_t *data, size_t size)
{
    struct progress progress = {0};
    for (uint32_t leads; (leads = take_steps(data, size, &progress)) != 0;) {
        for (; leads; leads &= leads - 1) {
            size_t lead = progress.at - WIDTH + first_of(leads);
            const struct cbind_script_block *block =
                cbind_script_block_of(cbind_utf8_decode(data + lead, size - lead, &(size_t){0}));
            if (block) {
                if (!follow_script(data, &lead, size, block))
                    return lead;
                progress = (struct progress){lead, 0};
                break;
            }
            if (!cbind_stable_size(data + lead, size - lead))
                return lead;
        }
    }
    /* The portable loop must start at a lead byte. */
    size_t at = progress.owed ? cbind_utf8_previous(data, progress.at) : progress.at;
    return cbind_span_stable_from(data, at, size);
}

/* White space other than SP. */
static inline AVX2 __m256i is_other_white(const uint8_t *data)
{
    __m256i bytes = load_vector(data);
    return within(bytes, '\t', '\n') | is(bytes, '\r') |
           (is(bytes, 0xC2) & is(load_vector(data + 1), 0xA0));
}

static AVX2 size_t span_words_avx2(const uint8_t *data, size_t size)
{
    size_t at = 0;
    /* The last byte of a step only shows what follows the one before it. */
    for (; at + WIDTH + 1 <= size; at += WIDTH - 1) {
        uint32_t spaces = mask(is(load_vector(data + at), ' '));
        uint32_t others = mask(is_other_white(data + at));
        uint32_t stops = others | (spaces & (spaces | others) >> 1);
        if (stops)
            return at + first_of(stops);
    }
    return at + cbind_scanner_portable.span_words(data + at, size - at);
}

static AVX2 size_t copy_with_lf_avx2(uint8_t *out, const uint8_t *data, size_t size)
{
    size_t written = 0;
    size_t at = 0;
    for (; at + 2 * WIDTH <= size; at += WIDTH) {
        uint32_t returns = mask(is(load_vector(data + at), '\r'));
        _mm256_storeu_si256((__m256i *)(out + written), load_vector(data + at));
        /* At each CR, the bytes behind it are stored again: over it, if an LF is the first. */
        for (; returns; returns &= returns - 1) {
            size_t cr = first_of(returns);
            out[written + cr] = '\n';
            written -= data[at + cr + 1] == '\n';
            _mm256_storeu_si256((__m256i *)(out + (written + cr + 1)),
                                load_vector(data + at + cr + 1));
        }
        written += WIDTH;
    }
    return written + cbind_scanner_portable.copy_with_lf(out + written, data + at, size - at);
}

static AVX2 size_t copy_plain_avx2(uint8_t *out, const uint8_t *data, size_t size, bool joins_lines)
{
    const __m256i line_end = all(joins_lines ? '\n' : ' ');
    size_t at = 0;
    /* The last byte of a step only shows what follows the one before it. */
    for (; at + WIDTH + 1 <= size; at += WIDTH - 1) {
        __m256i bytes = load_vector(data + at);
        __m256i hyphens = is(bytes, '-');
        __m256i indic = is(bytes, 0xE0) & within(load_vector(data + at + 1), 0, 0xB7);
        uint32_t others = ~mask((within(bytes, '!', 0xDF) & ~(hyphens | is(bytes, 0xC2))) | indic);
        uint32_t between = mask(hyphens | is(bytes, ' ') | _mm256_cmpeq_epi8(bytes, line_end));
        uint32_t stops = others & ~(between & ~((others | mask(is(bytes, '>'))) >> 1));
        _mm256_storeu_si256((__m256i *)(out + at), _mm256_max_epu8(bytes, all(' ')));
        if (stops)
            return at + first_of(stops);
    }
    return at + cbind_scanner_portable.copy_plain(out + at, data + at, size - at, joins_lines);
}

static AVX2 size_t span_unspaced_avx2(const uint8_t *data, size_t size)
{
    /* A step is ten characters of three bytes. */
    enum { STEP = 30, LEADS = 01111111111 };
    size_t at = 0;
    for (; at + WIDTH + 2 <= size; at += STEP) {
        __m256i lead = load_vector(data + at);
        __m256i second = load_vector(data + at + 1);
        __m256i third = load_vector(data + at + 2);
        __m256i starts_row = is(third, 0x80);
        __m256i thai = is(lead, 0xE0) & ((is(second, 0xB8) & ~starts_row) |
                                         (is(second, 0xB9) & within(third, 0, 0x8F)));
        __m256i kana = is(lead, 0xE3) & within(second, 0, 0x83) & ~(is(second, 0x80) & starts_row);
        uint32_t stops = LEADS & ~mask(thai | kana | within(lead, 0xE4, 0xE9));
        if (stops)
            return at + first_of(stops);
    }
    return at + cbind_scanner_portable.span_unspaced(data + at, size - at);
}

const struct cbind_scanner *cbind_scanner_avx2(void)
{
    static const struct cbind_scanner scanner = {
        .find_keyword = find_keyword_avx2,
        .count_lines = count_lines_avx2,
        .span_stable = span_stable_avx2,
        .span_words = span_words_avx2,
        .copy_with_lf = copy_with_lf_avx2,
        .copy_plain = copy_plain_avx2,
        .span_unspaced = span_unspaced_avx2,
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
