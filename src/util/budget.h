/* One memory allowance that all threads draw on. A NULL budget allows everything. */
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
 * Moves a holder's share, *held, to `wanted` bytes. False, with nothing changed, if growing would
 * pass the limit. Shrinking always works: give back with 0. The last eighth of the limit is kept
 * for shares of up to 256 KiB, so that large requests cannot lock out small ones.
 */
bool budget_resize(struct budget *budget, size_t *held, size_t wanted);
/* The same for memory that is held already, so it may pass the limit. */
void budget_record(struct budget *budget, size_t *held, size_t now);
/* More than half is used: time to stop reading ahead. */
bool budget_is_tight(const struct budget *budget);

#endif
