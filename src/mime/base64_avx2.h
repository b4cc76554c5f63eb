#ifndef MIME_BASE64_AVX2_H
#define MIME_BASE64_AVX2_H

#include "lib/cbind.h"

/*
 * Takes groups of four digits, and line ends between them, off the front of `text`. Returns the
 * number of decoded bytes, but may write all of `room`. It may stop at any group, and takes nothing
 * where the processor or the compiler lacks AVX2.
 */
size_t base64_read_avx2(cbind_bytes *text, uint8_t *out, size_t room);

#endif
