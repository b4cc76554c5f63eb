#include "mail/label/tlv.h"

#include <endian.h>

#define HEAD_SIZE (1 + sizeof(uint64_t))

/* Returns room for a value of up to `size` bytes, or NULL. */
static uint8_t *begin(struct items *items, size_t size)
{
    items->failed = items->failed || !buffer_reserve(&items->bytes, HEAD_SIZE + size);
    return items->failed ? NULL : items->bytes.data + items->bytes.size + HEAD_SIZE;
}

static void finish(struct items *items, enum item_tag tag, size_t size)
{
    uint8_t *head = items->bytes.data + items->bytes.size;
    uint64_t length = htobe64(size);
    head[0] = (uint8_t)tag;
    memcpy(head + 1, &length, sizeof length);
    items->bytes.size += HEAD_SIZE + size;
}

void items_add(struct items *items, enum item_tag tag, cbind_bytes value)
{
    uint8_t *out = begin(items, value.size);
    if (!out)
        return;
    memcpy(out, value.data, value.size);
    finish(items, tag, value.size);
}

void items_add_folded(struct items *items, enum item_tag tag, cbind_bytes value)
{
    value = span_trim(value);
    uint8_t *out = begin(items, value.size);
    if (!out)
        return;
    size_t size = 0;
    bool in_run = false;
    for (size_t i = 0; i < value.size; i++) {
        bool space = is_space(value.data[i]);
        if (!space || !in_run)
            out[size++] = space ? ' ' : value.data[i];
        in_run = space;
    }
    finish(items, tag, size);
}

void items_add_lower(struct items *items, enum item_tag tag, cbind_bytes value)
{
    size_t start = items->bytes.size + HEAD_SIZE;
    items_add_folded(items, tag, value);
    for (size_t i = start; i < items->bytes.size; i++)
        items->bytes.data[i] = lower_case(items->bytes.data[i]);
}

void items_copy(struct items *items, cbind_bytes framed)
{
    items->failed = items->failed || !buffer_append(&items->bytes, framed.data, framed.size);
}

bool items_next(cbind_bytes *framed, enum item_tag *tag, cbind_bytes *value)
{
    if (framed->size == 0)
        return false;
    uint64_t length;
    memcpy(&length, framed->data + 1, sizeof length);
    *tag = framed->data[0];
    *value = (cbind_bytes){framed->data + HEAD_SIZE, (size_t)be64toh(length)};
    *framed = span(span_end(*value), span_end(*framed));
    return true;
}
