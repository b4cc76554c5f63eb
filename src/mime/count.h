/* Counts the bytes of a text that pass a test, 16 at a time, with the vectors of GCC and Clang. */
#ifndef MIME_COUNT_H
#define MIME_COUNT_H

#include "util/span.h"

#define VECTOR_SIZE 16

/* Signed, so bytes outside ASCII are negative. A comparison gives -1 where it holds, else 0. */
typedef int8_t byte_vector __attribute__((vector_size(VECTOR_SIZE)));
/* `next` holds the byte behind each of `bytes`, and NUL behind the text's last. */
typedef byte_vector (*byte_test)(byte_vector bytes, byte_vector next);

static inline byte_vector byte_vector_at(const uint8_t *data)
{
    byte_vector bytes;
    memcpy(&bytes, data, sizeof bytes);
    return bytes;
}

static inline size_t byte_vector_sum(byte_vector counts, size_t size)
{
    size_t sum = 0;
    for (size_t i = 0; i < size; i++)
        sum += (uint8_t)counts[i];
    return sum;
}

/* Always inlined, so that the test is too. */
static inline __attribute__((always_inline)) size_t count_bytes(cbind_bytes text, byte_test test)
{
    size_t count = 0;
    size_t at = 0;
    while (text.size - at > VECTOR_SIZE) {
        byte_vector counts = {0};
        for (int i = 0; i < INT8_MAX && text.size - at > VECTOR_SIZE; i++, at += VECTOR_SIZE)
            counts -= test(byte_vector_at(text.data + at), byte_vector_at(text.data + at + 1));
        count += byte_vector_sum(counts, VECTOR_SIZE);
    }
    if (at == text.size)
        return count;
    uint8_t rest[VECTOR_SIZE + 1] = {0};
    memcpy(rest, text.data + at, text.size - at);
    return count +
           byte_vector_sum(-test(byte_vector_at(rest), byte_vector_at(rest + 1)), text.size - at);
}

#endif
