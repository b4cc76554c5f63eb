#include "mail/label/tlv.h"

#include <endian.h>

#include "mime/rfc5322.h"

#define HEAD_SIZE (1 + sizeof(uint64_t))

bool tlv_check(struct tlv *tlv, enum mime_status status)
{
    if (tlv->status == MIME_OK && status != MIME_UNDECODABLE)
        tlv->status = status;
    return status == MIME_OK;
}

static bool append_as_is(cbind_bytes value, struct buffer *out)
{
    return buffer_append(out, value.data, value.size);
}

static void add(struct tlv *tlv, enum tlv_tag tag, cbind_bytes value,
                bool (*append)(cbind_bytes value, struct buffer *out))
{
    tlv->has_spelling = tlv->has_spelling || tag == TLV_WRITTEN;
    if (tlv->status != MIME_OK || (tag == TLV_WRITTEN && !tlv->binds_spelling))
        return;
    size_t start = tlv->bytes.size;
    uint8_t head[HEAD_SIZE] = {(uint8_t)tag};
    if (!buffer_append(&tlv->bytes, head, sizeof head) || !append(value, &tlv->bytes)) {
        tlv->status = MIME_NO_MEMORY;
        return;
    }
    uint64_t length = htobe64(tlv->bytes.size - start - HEAD_SIZE);
    memcpy(tlv->bytes.data + start + 1, &length, sizeof length);
}

void tlv_add(struct tlv *tlv, enum tlv_tag tag, cbind_bytes value)
{
    add(tlv, tag, value, append_as_is);
}

void tlv_add_digest(struct tlv *tlv, enum tlv_tag tag, struct digest digest)
{
    tlv_add(tlv, tag, (cbind_bytes){digest.bytes, sizeof digest.bytes});
}

void tlv_add_folded(struct tlv *tlv, enum tlv_tag tag, cbind_bytes value)
{
    add(tlv, tag, value, rfc5322_collapse_space);
}

void tlv_add_unfolded(struct tlv *tlv, enum tlv_tag tag, cbind_bytes value)
{
    add(tlv, tag, value, rfc5322_unfold);
}

void tlv_add_lower(struct tlv *tlv, enum tlv_tag tag, cbind_bytes value)
{
    size_t start = tlv->bytes.size + HEAD_SIZE;
    tlv_add_folded(tlv, tag, value);
    for (size_t i = start; i < tlv->bytes.size; i++)
        tlv->bytes.data[i] = lower_case(tlv->bytes.data[i]);
}

void tlv_add_option(struct tlv *tlv, bool applies, const char *name)
{
    if (applies)
        tlv_add(tlv, TLV_OPTION, span_of_string(name));
}

void tlv_add_spelling(struct tlv *tlv, bool applies, const char *name)
{
    if (applies)
        tlv_add(tlv, TLV_WRITTEN, span_of_string(name));
}
