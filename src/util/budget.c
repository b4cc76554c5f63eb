#include "util/budget.h"

#include "util/macros.h"

#define SMALL_SHARE (256 * KIB)

bool budget_resize(struct budget *budget, size_t *held, size_t wanted)
{
    if (!budget || wanted <= *held) {
        budget_record(budget, held, wanted);
        return true;
    }
    size_t limit = atomic_load_explicit(&budget->limit, memory_order_relaxed);
    if (wanted > SMALL_SHARE)
        limit -= limit / 8;
    size_t more = wanted - *held;
    size_t used = atomic_load_explicit(&budget->used, memory_order_relaxed);
    do {
        if (used > limit || more > limit - used)
            return false;
    } while (!atomic_compare_exchange_weak(&budget->used, &used, used + more));
    *held = wanted;
    return true;
}

void budget_record(struct budget *budget, size_t *held, size_t now)
{
    /* Unsigned arithmetic wraps, so one addition serves both directions. */
    if (budget && now != *held)
        atomic_fetch_add(&budget->used, now - *held);
    *held = now;
}

bool budget_is_tight(const struct budget *budget)
{
    return budget && atomic_load_explicit(&budget->used, memory_order_relaxed) >
                         atomic_load_explicit(&budget->limit, memory_order_relaxed) / 2;
}
