/* A memory limit that all threads share (limits.memory). A NULL budget has no limit. */
#ifndef UTIL_BUDGET_H
#define UTIL_BUDGET_H

#include <stdatomic.h>
#include <stdbool.h>
#include <stddef.h>

struct budget {
    atomic_size_t limit;
    atomic_size_t used;
};

/*
 * Changes the caller's charge, *held, to `wanted` bytes. False, with nothing changed, if that would
 * exceed the limit. Shrinking always succeeds, and 0 releases all. The last eighth of the limit is
 * reserved for charges of up to 256 KiB, so that large requests cannot lock out small ones.
 */
bool budget_resize(struct budget *budget, size_t *held, size_t wanted);
/* The same for memory that is already allocated: it cannot fail, and may exceed the limit. */
void budget_record(struct budget *budget, size_t *held, size_t now);
/* True if more than half is used. Connections then stop reading ahead. */
bool budget_is_tight(const struct budget *budget);

#endif
