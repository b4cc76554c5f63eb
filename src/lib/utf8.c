#include "lib/utf8.h"

#include "lib/scan.h"

/* Bytes to read singly before the scanner is asked again, so that it is not asked in vain. */
enum { SLOW_STRETCH = 64 };

int32_t cbind_utf8_read_at_edge(struct cbind_utf8_reader *reader, cbind_bytes *input)
{
    size_t length = 0;
    while (input->size > 0) {
        reader->start[reader->size++] = input->data[0];
        cbind_bytes_skip(input, 1);
        size_t size = reader->size;
        if (size > (size_t)U8_COUNT_TRAIL_BYTES(reader->start[0])) {
            reader->size = 0;
            return cbind_utf8_decode(reader->start, size, &length);
        }
    }
    return CBIND_UTF8_MORE;
}

/* Passes whole characters until `count` bytes are passed. Three more must be there to read. */
static bool check_stretch(cbind_bytes *input, size_t count)
{
    const uint8_t *data = input->data;
    size_t at = 0;
    for (size_t length = 0; at < count; at += length) {
        if (cbind_utf8_decode(data + at, U8_MAX_LENGTH, &length) == CBIND_UTF8_INVALID)
            return false;
    }
    cbind_bytes_skip(input, at);
    return true;
}

bool cbind_utf8_check(struct cbind_utf8_reader *reader, cbind_bytes input)
{
    const struct cbind_scanner *scanner = cbind_scanner_best();
    while (input.size > 0) {
        if (reader->size == 0)
            cbind_bytes_skip(&input, scanner->span_stable(input.data, input.size));
        if (reader->size == 0 && input.size >= SLOW_STRETCH + U8_MAX_LENGTH) {
            if (!check_stretch(&input, SLOW_STRETCH))
                return false;
        } else if (input.size > 0 && cbind_utf8_read(reader, &input) == CBIND_UTF8_INVALID) {
            return false;
        }
    }
    return true;
}

bool cbind_utf8_valid(cbind_bytes text)
{
    struct cbind_utf8_reader reader = {0};
    return cbind_utf8_check(&reader, text) && reader.size == 0;
}
