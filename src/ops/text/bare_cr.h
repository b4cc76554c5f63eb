/* Finds the first CR with text behind it on its line, which a terminal prints over the start. */
#ifndef OPS_TEXT_BARE_CR_H
#define OPS_TEXT_BARE_CR_H

#include "lib/cbind.h"

/* Starts zeroed. */
struct bare_cr {
    bool found;
    uint64_t line_ends; /* before it */
    uint8_t last_byte;
};

void bare_cr_feed(struct bare_cr *search, const uint8_t *data, size_t size);

#endif
