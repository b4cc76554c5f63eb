/* Borrowed runs of a message's bytes. */
#ifndef UTIL_SPAN_H
#define UTIL_SPAN_H

#include <string.h>

#include "lib/cbind.h"
#include "util/buffer.h"
#include "util/words.h"

static inline cbind_bytes span(const uint8_t *start, const uint8_t *end)
{
    return (cbind_bytes){start, (size_t)(end - start)};
}

static inline cbind_bytes span_of_string(const char *string)
{
    return (cbind_bytes){(const uint8_t *)string, strlen(string)};
}

/* Its data is never NULL, so it is safe to give to memchr and to count from. */
static inline cbind_bytes span_of_buffer(const struct buffer *buffer)
{
    return buffer->data ? (cbind_bytes){buffer->data, buffer->size} : span_of_string("");
}

static inline const uint8_t *span_end(cbind_bytes bytes)
{
    return bytes.data + bytes.size;
}

static inline bool span_equal(cbind_bytes a, cbind_bytes b)
{
    return a.size == b.size && (a.size == 0 || memcmp(a.data, b.data, a.size) == 0);
}

/* Compares in any case. */
static inline bool span_is(cbind_bytes bytes, const char *word)
{
    return words_equal_any_case((const char *)bytes.data, bytes.size, word);
}

static inline bool span_starts(cbind_bytes bytes, const char *prefix)
{
    size_t size = strlen(prefix);
    return bytes.size >= size && memcmp(bytes.data, prefix, size) == 0;
}

static inline bool span_starts_any_case(cbind_bytes bytes, const char *prefix)
{
    size_t size = strlen(prefix);
    return bytes.size >= size && span_is((cbind_bytes){bytes.data, size}, prefix);
}

static inline const uint8_t *span_find(cbind_bytes bytes, const char *needle)
{
    return memmem(bytes.data, bytes.size, needle, strlen(needle));
}

/* The first `byte` from `at` on, or else `end`. */
static inline const uint8_t *find_byte(const uint8_t *at, const uint8_t *end, uint8_t byte)
{
    const uint8_t *found = memchr(at, byte, (size_t)(end - at));
    return found ? found : end;
}

static inline bool is_blank(uint8_t byte)
{
    return byte == ' ' || byte == '\t';
}

static inline bool is_space(uint8_t byte)
{
    return is_blank(byte) || byte == '\r' || byte == '\n';
}

static inline uint8_t lower_case(uint8_t byte)
{
    return byte >= 'A' && byte <= 'Z' ? (uint8_t)(byte + ('a' - 'A')) : byte;
}

/* -1 for a byte that is no hex digit. */
static inline int hex_digit(uint8_t byte)
{
    if (byte >= '0' && byte <= '9')
        return byte - '0';
    byte = lower_case(byte);
    return byte >= 'a' && byte <= 'f' ? byte - 'a' + 10 : -1;
}

/* The byte that two hex digits at `at` stand for, or -1. */
static inline int hex_octet(const uint8_t *at, const uint8_t *end)
{
    if (end - at < 2)
        return -1;
    int high = hex_digit(at[0]);
    int low = hex_digit(at[1]);
    return high < 0 || low < 0 ? -1 : high * 16 + low;
}

static inline const uint8_t *skip_space(const uint8_t *at, const uint8_t *end)
{
    while (at < end && is_space(*at))
        at++;
    return at;
}

static inline cbind_bytes span_trim(cbind_bytes bytes)
{
    const uint8_t *end = span_end(bytes);
    const uint8_t *start = skip_space(bytes.data, end);
    while (end > start && is_space(end[-1]))
        end--;
    return span(start, end);
}

#endif
