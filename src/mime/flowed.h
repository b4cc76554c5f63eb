/* format=flowed (RFC 3676). */
#ifndef MIME_FLOWED_H
#define MIME_FLOWED_H

#include "util/span.h"

/*
 * Appends the text with each paragraph on one line that ends in LF. A paragraph keeps its first
 * line's quote marks and stuffing. False when out of memory.
 */
bool flowed_join(cbind_bytes text, bool delsp, struct buffer *out);

#endif
