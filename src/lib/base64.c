#include "lib/base64.h"

#include <endian.h>
#include <openssl/evp.h>

enum { LINE_DIGITS = 76, LINE_BYTES = 57 };

/* What is no digit is negative, so that one test of the sign serves a group of four. */
enum { PAD = -1, SPACE = -2, OTHER = -3 };

#define VALUE(c)                                                                                   \
    ((c) >= 'A' && (c) <= 'Z'                                  ? (c) - 'A'                         \
     : (c) >= 'a' && (c) <= 'z'                                ? (c) - 'a' + 26                    \
     : (c) >= '0' && (c) <= '9'                                ? (c) - '0' + 52                    \
     : (c) == '+'                                              ? 62                                \
     : (c) == '/'                                              ? 63                                \
     : (c) == '='                                              ? PAD                               \
     : (c) == ' ' || (c) == '\t' || (c) == '\r' || (c) == '\n' ? SPACE                             \
                                                               : OTHER)
#define VALUES_4(c) VALUE(c), VALUE((c) + 1), VALUE((c) + 2), VALUE((c) + 3)
#define VALUES_16(c) VALUES_4(c), VALUES_4((c) + 4), VALUES_4((c) + 8), VALUES_4((c) + 12)
#define VALUES_64(c) VALUES_16(c), VALUES_16((c) + 16), VALUES_16((c) + 32), VALUES_16((c) + 48)

static const int32_t values[256] = {VALUES_64(0), VALUES_64(64), VALUES_64(128), VALUES_64(192)};

bool cbind_base64_scan(struct cbind_base64 *seen, const uint8_t *text, size_t size)
{
    struct cbind_base64 now = *seen;
    for (size_t i = 0; i < size; i++) {
        int32_t value = values[text[i]];
        if (value >= 0) {
            now.digits++;
            now.digit_after_pad = now.pads > 0;
        } else if (value == PAD) {
            now.pads++;
        } else if (value == OTHER) {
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

struct decoder {
    const uint8_t *at;
    const uint8_t *end;
    uint8_t *out;
};

static void skip_white_space(struct decoder *decoder)
{
    while (decoder->at < decoder->end && values[*decoder->at] == SPACE)
        decoder->at++;
}

/* The usual case: groups of four digits with nothing between them. It stores one byte too many. */
static void take_plain_groups(struct decoder *decoder, size_t room)
{
    const uint8_t *at = decoder->at;
    uint8_t *out = decoder->out;
    size_t groups = (size_t)(decoder->end - at) / 4;
    if (groups > (room - 1) / 3)
        groups = (room - 1) / 3;
    for (; groups > 0; groups--, at += 4, out += 3) {
        uint32_t bits = (uint32_t)values[at[0]] << 18 | (uint32_t)values[at[1]] << 12 |
                        (uint32_t)values[at[2]] << 6 | (uint32_t)values[at[3]];
        if (bits >> 31)
            break;
        bits = htobe32(bits << 8);
        memcpy(out, &bits, sizeof bits);
    }
    decoder->at = at;
    decoder->out = out;
}

/* A group with white space inside it, or the last one, with its padding. */
static bool take_any_group(struct decoder *decoder)
{
    uint32_t bits = 0;
    int pads = 0;
    for (int i = 0; i < 4; i++) {
        int32_t value = decoder->at < decoder->end ? values[*decoder->at++] : OTHER;
        if (value == PAD && i >= 2)
            pads++;
        else if (value < 0 || pads > 0)
            return false;
        bits = bits << 6 | (pads > 0 ? 0 : (uint32_t)value);
        skip_white_space(decoder);
    }
    for (int i = 0; i < 3 - pads; i++)
        *decoder->out++ = (uint8_t)(bits >> (16 - 8 * i));
    return pads == 0 || decoder->at == decoder->end;
}

bool cbind_base64_read(cbind_bytes *text, uint8_t *out, size_t *size)
{
    struct decoder decoder = {text->data, text->data + text->size, out};
    const uint8_t *full = out + *size;
    bool ok = true;
    while (ok && decoder.at < decoder.end && full - decoder.out >= 3) {
        take_plain_groups(&decoder, (size_t)(full - decoder.out));
        if (decoder.at < decoder.end && values[*decoder.at] == SPACE)
            skip_white_space(&decoder);
        else if (decoder.at < decoder.end && full - decoder.out >= 3)
            ok = take_any_group(&decoder);
    }
    *text = (cbind_bytes){decoder.at, (size_t)(decoder.end - decoder.at)};
    *size = (size_t)(decoder.out - out);
    return ok;
}

size_t cbind_base64_decode(uint8_t *out, const uint8_t *text, size_t size)
{
    cbind_base64_read(&(cbind_bytes){text, size}, out, &size);
    return size;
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
