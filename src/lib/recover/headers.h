/* Guesses at the signer's own header lines, once their line breaks can no longer be trusted. */
#ifndef LIB_RECOVER_HEADERS_H
#define LIB_RECOVER_HEADERS_H

#include "lib/recover/repair.h"

/*
 * Replaces `lines` with guess number `guess`, from 0, likeliest first. False if there is no such
 * guess. *left_out is the part of repair->extra that it takes for foreign text; it may be empty.
 */
bool cbind_headers_guess(const struct cbind_block_repair *repair, size_t guess,
                         struct cbind_buffer *lines, struct cbind_span *left_out);

#endif
