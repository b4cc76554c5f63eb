#include "cli/suggest.h"

#include <strings.h>

struct suggestion suggest_begin(const char *word, size_t size)
{
    return (struct suggestion){.nearest = {.word = word, .size = size}};
}

void suggest_offer(struct suggestion *suggestion, const char *name)
{
    struct nearest *nearest = &suggestion->nearest;
    nearest_offer(nearest, name);
    if (!suggestion->completion && nearest->size > 0 &&
        strncasecmp(name, nearest->word, nearest->size) == 0)
        suggestion->completion = name;
}

const char *suggest_best(const struct suggestion *suggestion)
{
    const struct nearest *nearest = &suggestion->nearest;
    if (suggestion->completion && nearest->distance > 1)
        return suggestion->completion;
    /* Two swapped letters are two edits, which a word of four letters must be allowed. */
    return nearest->distance <= nearest->size / 2 ? nearest->best : NULL;
}
