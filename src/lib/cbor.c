#include "lib/cbor.h"

#include <cbor.h>

#include "lib/utf8.h"

/* libcbor has a callback for each type and width. */
#define NUMBER_CALLBACK(name, item_type, number_type)                                              \
    static void name(void *item, number_type number)                                               \
    {                                                                                              \
        *(struct cbind_cbor_item *)item =                                                          \
            (struct cbind_cbor_item){.type = (item_type), .number = number};                       \
    }

NUMBER_CALLBACK(on_unsigned8, CBIND_CBOR_UNSIGNED, uint8_t)
NUMBER_CALLBACK(on_unsigned16, CBIND_CBOR_UNSIGNED, uint16_t)
NUMBER_CALLBACK(on_unsigned32, CBIND_CBOR_UNSIGNED, uint32_t)
NUMBER_CALLBACK(on_unsigned64, CBIND_CBOR_UNSIGNED, uint64_t)
NUMBER_CALLBACK(on_negative8, CBIND_CBOR_NEGATIVE, uint8_t)
NUMBER_CALLBACK(on_negative16, CBIND_CBOR_NEGATIVE, uint16_t)
NUMBER_CALLBACK(on_negative32, CBIND_CBOR_NEGATIVE, uint32_t)
NUMBER_CALLBACK(on_negative64, CBIND_CBOR_NEGATIVE, uint64_t)
NUMBER_CALLBACK(on_tag, CBIND_CBOR_TAG, uint64_t)

#if CBOR_MAJOR_VERSION == 0 && CBOR_MINOR_VERSION < 9
typedef size_t callback_length;
#else
typedef uint64_t callback_length;
#endif

NUMBER_CALLBACK(on_array, CBIND_CBOR_ARRAY, callback_length)
NUMBER_CALLBACK(on_map, CBIND_CBOR_MAP, callback_length)

static void on_byte_string(void *item, cbor_data data, callback_length size)
{
    *(struct cbind_cbor_item *)item =
        (struct cbind_cbor_item){.type = CBIND_CBOR_BYTES, .string = {data, (size_t)size}};
}

static void on_text(void *item, cbor_data data, callback_length size)
{
    *(struct cbind_cbor_item *)item =
        (struct cbind_cbor_item){.type = CBIND_CBOR_TEXT, .string = {data, (size_t)size}};
}

/* What is ignored here leaves the item invalid. Major type 7 never gets this far. */
static const struct cbor_callbacks callbacks = {
    .uint8 = on_unsigned8,
    .uint16 = on_unsigned16,
    .uint32 = on_unsigned32,
    .uint64 = on_unsigned64,
    .negint8 = on_negative8,
    .negint16 = on_negative16,
    .negint32 = on_negative32,
    .negint64 = on_negative64,
    .byte_string = on_byte_string,
    .string = on_text,
    .array_start = on_array,
    .map_start = on_map,
    .tag = on_tag,
    .byte_string_start = cbor_null_byte_string_start_callback,
    .string_start = cbor_null_string_start_callback,
    .indef_array_start = cbor_null_indef_array_start_callback,
    .indef_map_start = cbor_null_indef_map_start_callback,
};

/* The size of the simple value or float at the start, or 0 if it is ill-formed or cut short. */
static size_t simple_size(cbind_bytes input)
{
    unsigned extra = input.data[0] & 0x1FU;
    size_t size = extra < 24 ? 1 : 1 + ((size_t)1 << (extra - 24));
    if (extra > 27 || size > input.size || (extra == 24 && input.data[1] < 32))
        return 0;
    return size;
}

struct cbind_cbor_item cbind_cbor_read(cbind_bytes *input)
{
    struct cbind_cbor_item item = {.type = CBIND_CBOR_INVALID};
    if (input->size == 0)
        return item;
    /* libcbor 0.8 refuses tags 6 to 20 in one byte, and simple values that it has no name for. */
    uint8_t first = input->data[0];
    size_t size = 1;
    if (first >= 0xC0 && first <= 0xD7) {
        on_tag(&item, first - 0xC0U);
    } else if (first >= 0xE0) {
        item.type = CBIND_CBOR_SIMPLE;
        size = simple_size(*input);
    } else {
        struct cbor_decoder_result result =
            cbor_stream_decode(input->data, input->size, &callbacks, &item);
        size = result.status == CBOR_DECODER_FINISHED ? result.read : 0;
    }
    if (size == 0 || size > input->size || item.string.size >= size)
        return (struct cbind_cbor_item){.type = CBIND_CBOR_INVALID};
    cbind_bytes_skip(input, size);
    return item;
}

bool cbind_cbor_skip(cbind_bytes *input)
{
    for (uint64_t pending = 1; pending > 0; pending--) {
        struct cbind_cbor_item item = cbind_cbor_read(input);
        if (item.type == CBIND_CBOR_INVALID)
            return false;
        if (item.type == CBIND_CBOR_TAG) {
            pending++;
        } else if (item.type == CBIND_CBOR_ARRAY || item.type == CBIND_CBOR_MAP) {
            /* Each item needs a byte, which also keeps the sum from overflowing. */
            if (item.number > input->size || pending - 1 > input->size)
                return false;
            pending += item.type == CBIND_CBOR_MAP ? 2 * item.number : item.number;
        }
    }
    return true;
}

bool cbind_cbor_read_integer(cbind_bytes *input, int64_t *value)
{
    struct cbind_cbor_item item = cbind_cbor_read(input);
    if ((item.type != CBIND_CBOR_UNSIGNED && item.type != CBIND_CBOR_NEGATIVE) ||
        item.number > INT64_MAX)
        return false;
    *value = item.type == CBIND_CBOR_UNSIGNED ? (int64_t)item.number : -1 - (int64_t)item.number;
    return true;
}

bool cbind_cbor_read_string(cbind_bytes *input, enum cbind_cbor_type type, cbind_bytes *string)
{
    struct cbind_cbor_item item = cbind_cbor_read(input);
    *string = item.string;
    return item.type == type;
}

static size_t encode_head(enum cbind_cbor_type type, uint64_t number, uint8_t *head, size_t size)
{
    switch (type) {
    case CBIND_CBOR_NEGATIVE:
        return cbor_encode_negint(number, head, size);
    case CBIND_CBOR_BYTES:
        return cbor_encode_bytestring_start((size_t)number, head, size);
    case CBIND_CBOR_TEXT:
        return cbor_encode_string_start((size_t)number, head, size);
    case CBIND_CBOR_ARRAY:
        return cbor_encode_array_start((size_t)number, head, size);
    case CBIND_CBOR_MAP:
        return cbor_encode_map_start((size_t)number, head, size);
    case CBIND_CBOR_TAG:
        return cbor_encode_tag(number, head, size);
    default:
        return cbor_encode_uint(number, head, size);
    }
}

void cbind_cbor_write_head(struct cbind_buffer *out, enum cbind_cbor_type type, uint64_t number)
{
    uint8_t head[9];
    cbind_buffer_append(out, head, encode_head(type, number, head, sizeof head));
}

void cbind_cbor_write_integer(struct cbind_buffer *out, int64_t value)
{
    if (value < 0)
        cbind_cbor_write_head(out, CBIND_CBOR_NEGATIVE, (uint64_t)(-1 - value));
    else
        cbind_cbor_write_head(out, CBIND_CBOR_UNSIGNED, (uint64_t)value);
}

void cbind_cbor_write_string(struct cbind_buffer *out, enum cbind_cbor_type type, const void *data,
                             size_t size)
{
    cbind_cbor_write_head(out, type, size);
    cbind_buffer_append(out, data, size);
}
