/* What the library's models share, in the fuzzers and in the unit tests. */
#ifndef FUZZ_LIB_COMMON_H
#define FUZZ_LIB_COMMON_H

#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "lib/cbind.h"

/* Unlike assert, it does not depend on NDEBUG. */
#define REQUIRE(condition) ((condition) ? (void)0 : require_failed(__FILE__, __LINE__, #condition))

static inline _Noreturn void require_failed(const char *file, int line, const char *condition)
{
    fprintf(stderr, "%s:%d: not true: %s\n", file, line, condition);
    abort();
}

/* Bytes on the heap, with a NUL behind them once anything has been added. Start it zeroed. */
struct text {
    char *data;
    size_t size;
    size_t capacity;
};

/* A cbind_write_fn. */
static inline bool text_add(void *arg, const void *data, size_t size)
{
    struct text *text = arg;
    if (!text->data || text->size + size >= text->capacity) {
        text->capacity = 2 * (text->size + size) + 64;
        char *grown = realloc(text->data, text->capacity);
        REQUIRE(grown);
        text->data = grown;
    }
    if (size > 0)
        memcpy(text->data + text->size, data, size);
    text->size += size;
    text->data[text->size] = '\0';
    return true;
}

static inline void text_say(struct text *text, const char *words)
{
    text_add(text, words, strlen(words));
}

static inline bool text_equal(const struct text *a, const struct text *b)
{
    return a->size == b->size && (a->size == 0 || memcmp(a->data, b->data, a->size) == 0);
}

static inline void text_free(struct text *text)
{
    free(text->data);
    *text = (struct text){0};
}

/* A number below `bound`, from SplitMix64. */
static inline size_t random_below(uint64_t *seed, size_t bound)
{
    uint64_t mixed = *seed += 0x9E3779B97F4A7C15U;
    mixed = (mixed ^ mixed >> 30) * 0xBF58476D1CE4E5B9U;
    mixed = (mixed ^ mixed >> 27) * 0x94D049BB133111EBU;
    return (size_t)((mixed ^ mixed >> 31) % bound);
}

/* An allocation of just that size, so that a sanitizer sees any read beyond it. */
static inline uint8_t *exact_copy(const void *data, size_t size)
{
    uint8_t *copy = malloc(size ? size : 1);
    REQUIRE(copy);
    return size ? memcpy(copy, data, size) : copy;
}

typedef bool (*feed_fn)(void *target, const void *data, size_t size, cbind_error *error);

/* Feeds chunks of 1 to `longest` bytes, or everything at once if that is 0. */
static inline bool feed_in_chunks(feed_fn feed, void *target, cbind_bytes input, size_t longest,
                                  cbind_error *error)
{
    uint64_t seed = input.size;
    bool ok = true;
    for (size_t at = 0, size = 0; ok && at < input.size; at += size) {
        size = longest ? 1 + random_below(&seed, longest) : input.size;
        size = size < input.size - at ? size : input.size - at;
        uint8_t *chunk = exact_copy(input.data + at, size);
        ok = feed(target, chunk, size, error);
        free(chunk);
    }
    return ok;
}

/* Values for `longest` that reach each way through the streaming code. */
#define CHUNK_SIZES                                                                                \
    {                                                                                              \
        0, 1, 7, 300                                                                               \
    }

#endif
