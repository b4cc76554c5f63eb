/* Reads a text that ends at a lone dot, undoing the dot-stuffing, in pieces cut anywhere. */
#ifndef PROTO_LINE_DOTS_H
#define PROTO_LINE_DOTS_H

#include "lib/cbind.h"

enum dots_state { DOTS_LINE_START, DOTS_IN_LINE, DOTS_AFTER_DOT, DOTS_AFTER_DOT_CR, DOTS_ENDED };

/*
 * Takes bytes from `data`, which is not empty, and returns how many. `text` gets the part of the
 * text that they give, perhaps none; it points into `data` or to a constant.
 */
size_t dots_next(enum dots_state *state, const uint8_t *data, size_t size, cbind_bytes *text);

#endif
