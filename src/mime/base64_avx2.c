/* Decodes Base64 32 digits at a time. Most bytes of most mail are Base64. */
#include "mime/base64_avx2.h"

#if defined(__x86_64__) && defined(__GNUC__)

#include <immintrin.h>

#define AVX2 __attribute__((target("avx2")))

enum { WIDTH = 32 };

/*
 * A bit for each byte that is no digit. A byte's high half picks a bit, and its low half the set of
 * high halves with which it makes no digit.
 */
static inline AVX2 uint32_t find_others(__m256i bytes, __m256i high)
{
    enum { H2 = 1, H3 = 2, H46 = 4, H57 = 8, REST = 16 };
    const __m256i bits = _mm256_broadcastsi128_si256(_mm_setr_epi8(
        REST, REST, H2, H3, H46, H57, H46, H57, REST, REST, REST, REST, REST, REST, REST, REST));
    enum { X0 = REST | H2 | H46, X19 = REST | H2, XA = REST | H2 | H3, XBF = REST | H3 | H57 };
    const __m256i sets =
        _mm256_broadcastsi128_si256(_mm_setr_epi8(X0, X19, X19, X19, X19, X19, X19, X19, X19, X19,
                                                  XA, XBF, XBF | H2, XBF | H2, XBF | H2, XBF));
    __m256i low = bytes & _mm256_set1_epi8(0x0F);
    __m256i others = _mm256_shuffle_epi8(bits, high) & _mm256_shuffle_epi8(sets, low);
    return (uint32_t)_mm256_movemask_epi8(_mm256_cmpgt_epi8(others, _mm256_setzero_si256()));
}

/* The high half tells what to add to a digit, but `/` shares that of `+` and is moved one down. */
static inline AVX2 __m256i digit_values(__m256i bytes, __m256i high)
{
    const __m256i offsets = _mm256_broadcastsi128_si256(_mm_setr_epi8(
        0, 63 - '/', 62 - '+', 52 - '0', -'A', -'A', 26 - 'a', 26 - 'a', 0, 0, 0, 0, 0, 0, 0, 0));
    __m256i row = _mm256_add_epi8(high, _mm256_cmpeq_epi8(bytes, _mm256_set1_epi8('/')));
    return _mm256_add_epi8(bytes, _mm256_shuffle_epi8(offsets, row));
}

/* Joins each four values to 24 bits, and moves those to the front, the high byte first. */
static inline AVX2 __m256i pack_values(__m256i values)
{
    const __m256i order = _mm256_broadcastsi128_si256(
        _mm_setr_epi8(2, 1, 0, 6, 5, 4, 10, 9, 8, 14, 13, 12, -1, -1, -1, -1));
    __m256i pairs = _mm256_maddubs_epi16(values, _mm256_set1_epi16(1 << 8 | 1 << 6));
    __m256i groups = _mm256_madd_epi16(pairs, _mm256_set1_epi32(1 << 16 | 1 << 12));
    return _mm256_permutevar8x32_epi32(_mm256_shuffle_epi8(groups, order),
                                       _mm256_setr_epi32(0, 1, 2, 4, 5, 6, 3, 7));
}

static AVX2 size_t take_groups(cbind_bytes *text, uint8_t *out, size_t room)
{
    const uint8_t *at = text->data;
    const uint8_t *end = at + text->size;
    size_t size = 0;
    while (end - at > WIDTH && room - size >= WIDTH) {
        __m256i bytes = _mm256_loadu_si256((const __m256i *)at);
        __m256i high = _mm256_srli_epi16(bytes, 4) & _mm256_set1_epi8(0x0F);
        _mm256_storeu_si256((__m256i *)(out + size), pack_values(digit_values(bytes, high)));
        uint32_t others = find_others(bytes, high);
        if (others == 0) {
            at += WIDTH;
            size += WIDTH / 4 * 3;
            continue;
        }
        size_t groups = (size_t)__builtin_ctz(others) / 4;
        at += groups * 4;
        size += groups * 3;
        if (at[0] == '\r' && at[1] == '\n')
            at += 2;
        else if (at[0] == '\n')
            at++;
        else
            break;
    }
    *text = (cbind_bytes){at, (size_t)(end - at)};
    return size;
}

size_t base64_read_avx2(cbind_bytes *text, uint8_t *out, size_t room)
{
    return __builtin_cpu_supports("avx2") ? take_groups(text, out, room) : 0;
}

#else

size_t base64_read_avx2(cbind_bytes *text, uint8_t *out, size_t room)
{
    (void)text;
    (void)out;
    (void)room;
    return 0;
}

#endif
