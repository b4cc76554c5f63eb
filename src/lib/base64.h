/* Base64 (RFC 4648, section 4). OpenSSL's decoder takes other white space and other padding. */
#ifndef LIB_BASE64_H
#define LIB_BASE64_H

#include "lib/output.h"

/* What has been seen of one payload. Start it zeroed. */
struct cbind_base64 {
    size_t digits;
    size_t pads;
    bool digit_after_pad;
};

/* False at a byte that is no digit, `=`, SP, HTAB, CR or LF. */
bool cbind_base64_scan(struct cbind_base64 *seen, const uint8_t *text, size_t size);
/* Whole groups of four, with `=` only as final padding. */
bool cbind_base64_complete(const struct cbind_base64 *seen);
/*
 * Decodes from the front of `text` into the *size bytes at `out`, until the text ends or fewer than
 * three are left, and sets *size to the number written. False for text that either check refuses.
 */
bool cbind_base64_read(cbind_bytes *text, uint8_t *out, size_t *size);
/* Decodes text that passed both checks, and returns the size. `out` has a byte for each digit, and
 * may be `text`. */
size_t cbind_base64_decode(uint8_t *out, const uint8_t *text, size_t size);

/* Lines of 76, each ending in LF. */
void cbind_base64_write(struct cbind_output *output, cbind_bytes bytes);
uint64_t cbind_base64_written_size(size_t size);

#endif
