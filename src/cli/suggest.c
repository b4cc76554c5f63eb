#include "cli/suggest.h"

#include <string.h>
#include <strings.h>

struct suggestion suggest_begin(const char *word, size_t size)
{
    return (struct suggestion){.nearest = {.word = word, .size = size}};
}

static bool differs_by_swap(const char *word, size_t size, const char *name)
{
    if (strlen(name) != size)
        return false;
    size_t at = 0;
    while (at < size && word[at] == name[at])
        at++;
    return at + 2 <= size && word[at] == name[at + 1] && word[at + 1] == name[at] &&
           memcmp(word + at + 2, name + at + 2, size - at - 2) == 0;
}

void suggest_offer(struct suggestion *suggestion, const char *name)
{
    struct nearest *nearest = &suggestion->nearest;
    nearest_offer(nearest, name);
    if (differs_by_swap(nearest->word, nearest->size, name))
        suggestion->unswapped = name;
    if (!suggestion->completion && nearest->size > 0 &&
        strncasecmp(name, nearest->word, nearest->size) == 0)
        suggestion->completion = name;
}

const char *suggest_best(const struct suggestion *suggestion)
{
    const struct nearest *nearest = &suggestion->nearest;
    if (suggestion->unswapped)
        return suggestion->unswapped;
    if (suggestion->completion && nearest->distance > 1)
        return suggestion->completion;
    return nearest->distance <= (nearest->size + 1) / 3 ? nearest->best : NULL;
}
