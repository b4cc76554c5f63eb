/* Which verb or option a mistyped word was meant to be, if any is near enough. */
#ifndef CLI_SUGGEST_H
#define CLI_SUGGEST_H

#include "util/words.h"

struct suggestion {
    struct nearest nearest;
    const char *unswapped;  /* a name that differs by two neighbouring letters */
    const char *completion; /* the first name that starts with the word */
};

struct suggestion suggest_begin(const char *word, size_t size);
void suggest_offer(struct suggestion *suggestion, const char *name);
/* NULL if no name is near. */
const char *suggest_best(const struct suggestion *suggestion);

#endif
