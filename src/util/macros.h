#ifndef UTIL_MACROS_H
#define UTIL_MACROS_H

#include <stddef.h>

#define COUNT_OF(array) (sizeof(array) / sizeof((array)[0]))
#define CONTAINER_OF(pointer, type, member) ((type *)((char *)(pointer)-offsetof(type, member)))
#define PRINTF_LIKE(format_at, first) __attribute__((format(printf, format_at, first)))

#define KIB ((size_t)1024)
#define MIB (1024 * KIB)

static inline size_t smaller(size_t a, size_t b)
{
    return a < b ? a : b;
}

#endif
