/* Counted arrays that another object owns. */
#ifndef UTIL_LIST_H
#define UTIL_LIST_H

#include <stddef.h>

struct string_list {
    const char **items; /* NULL when the list was never given, which differs from an empty one */
    size_t count;
};

struct item_list {
    void *items;
    size_t count;
};

#endif
