#include "lib/base64.h"

#include <openssl/evp.h>

enum { LINE_DIGITS = 76, LINE_BYTES = 57 };

/* Beyond the 64 digits: padding, white space, and no part of Base64. */
enum { PD = 64, WS, NO };

/* clang-format off */
static const uint8_t ascii_values[128] = {
    NO, NO, NO, NO, NO, NO, NO, NO, NO, WS, WS, NO, NO, WS, NO, NO,
    NO, NO, NO, NO, NO, NO, NO, NO, NO, NO, NO, NO, NO, NO, NO, NO,
    WS, NO, NO, NO, NO, NO, NO, NO, NO, NO, NO, 62, NO, NO, NO, 63,
    52, 53, 54, 55, 56, 57, 58, 59, 60, 61, NO, NO, NO, PD, NO, NO,
    NO,  0,  1,  2,  3,  4,  5,  6,  7,  8,  9, 10, 11, 12, 13, 14,
    15, 16, 17, 18, 19, 20, 21, 22, 23, 24, 25, NO, NO, NO, NO, NO,
    NO, 26, 27, 28, 29, 30, 31, 32, 33, 34, 35, 36, 37, 38, 39, 40,
    41, 42, 43, 44, 45, 46, 47, 48, 49, 50, 51, NO, NO, NO, NO, NO,
};
/* clang-format on */

static unsigned value_of(uint8_t byte)
{
    return byte < sizeof ascii_values ? ascii_values[byte] : NO;
}

bool cbind_base64_scan(struct cbind_base64 *seen, const uint8_t *text, size_t size)
{
    struct cbind_base64 now = *seen;
    for (size_t i = 0; i < size; i++) {
        unsigned value = value_of(text[i]);
        if (value < PD) {
            now.digits++;
            now.digit_after_pad = now.pads > 0;
        } else if (value == PD) {
            now.pads++;
        } else if (value == NO) {
            return false;
        }
    }
    *seen = now;
    return true;
}

bool cbind_base64_complete(const struct cbind_base64 *seen)
{
    return !seen->digit_after_pad && seen->pads <= 2 && (seen->digits + seen->pads) % 4 == 0;
}

size_t cbind_base64_decode(uint8_t *out, const uint8_t *text, size_t size)
{
    size_t written = 0;
    unsigned bits = 0;
    unsigned bit_count = 0;
    for (size_t i = 0; i < size; i++) {
        unsigned value = value_of(text[i]);
        if (value >= PD)
            continue;
        bits = bits << 6 | value;
        bit_count += 6;
        if (bit_count >= 8) {
            bit_count -= 8;
            out[written++] = (uint8_t)(bits >> bit_count);
        }
    }
    return written;
}

void cbind_base64_write(struct cbind_output *output, cbind_bytes bytes)
{
    for (size_t at = 0; at < bytes.size && !output->stopped; at += LINE_BYTES) {
        size_t size = bytes.size - at < LINE_BYTES ? bytes.size - at : LINE_BYTES;
        uint8_t line[LINE_DIGITS + 1];
        size_t digits = (size_t)EVP_EncodeBlock(line, bytes.data + at, (int)size);
        line[digits] = '\n';
        cbind_output_put(output, line, digits + 1);
    }
}

uint64_t cbind_base64_written_size(size_t size)
{
    return ((uint64_t)size + 2) / 3 * 4 + ((uint64_t)size + LINE_BYTES - 1) / LINE_BYTES;
}
