#include "mail/label/tlv.h"

#include <endian.h>

#define HEAD_SIZE (1 + sizeof(uint64_t))

/* Returns room for a value of up to `size` bytes, or NULL. */
static uint8_t *begin(struct tlv *tlv, size_t size)
{
    tlv->failed = tlv->failed || !buffer_reserve(&tlv->bytes, HEAD_SIZE + size);
    return tlv->failed ? NULL : tlv->bytes.data + tlv->bytes.size + HEAD_SIZE;
}

static void finish(struct tlv *tlv, enum tlv_tag tag, size_t size)
{
    uint8_t *head = tlv->bytes.data + tlv->bytes.size;
    uint64_t length = htobe64(size);
    head[0] = (uint8_t)tag;
    memcpy(head + 1, &length, sizeof length);
    tlv->bytes.size += HEAD_SIZE + size;
}

void tlv_add(struct tlv *tlv, enum tlv_tag tag, cbind_bytes value)
{
    uint8_t *out = begin(tlv, value.size);
    if (!out)
        return;
    memcpy(out, value.data, value.size);
    finish(tlv, tag, value.size);
}

void tlv_add_folded(struct tlv *tlv, enum tlv_tag tag, cbind_bytes value)
{
    value = span_trim(value);
    uint8_t *out = begin(tlv, value.size);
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
    finish(tlv, tag, size);
}

void tlv_add_lower(struct tlv *tlv, enum tlv_tag tag, cbind_bytes value)
{
    size_t start = tlv->bytes.size + HEAD_SIZE;
    tlv_add_folded(tlv, tag, value);
    for (size_t i = start; i < tlv->bytes.size; i++)
        tlv->bytes.data[i] = lower_case(tlv->bytes.data[i]);
}

void tlv_copy(struct tlv *tlv, cbind_bytes framed)
{
    tlv->failed = tlv->failed || !buffer_append(&tlv->bytes, framed.data, framed.size);
}

bool tlv_next(cbind_bytes *framed, enum tlv_tag *tag, cbind_bytes *value)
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
