#include "mail/label/leaf.h"

#include "mime/content.h"
#include "mime/lines.h"

static void add_digest(struct tlv *tlv, enum tlv_tag tag, struct digest digest)
{
    tlv_add(tlv, tag, (cbind_bytes){digest.bytes, sizeof digest.bytes});
}

static enum mime_status add_as_text(struct tlv *tlv, const struct part *part, cbind_bytes bytes,
                                    struct hash *hash)
{
    struct buffer unwrapped = {.budget = tlv->bytes.budget};
    struct buffer mended = unwrapped;
    struct buffer converted = unwrapped;
    enum mime_status status = content_unwrap(part->encoding, &bytes, &unwrapped);
    /* One relay may have broken its lines, and the next encoded it. */
    if (status == MIME_OK && part->encoding != ENCODING_IDENTITY && !lines_mend(&bytes, &mended))
        status = MIME_NO_MEMORY;
    if (status == MIME_OK)
        status = content_to_utf8(span_of_string(part->media.charset), &bytes, &converted);
    if (status == MIME_OK)
        add_digest(tlv, TLV_UNICODE, hash_text(hash, bytes));
    buffer_release(&unwrapped);
    buffer_release(&mended);
    buffer_release(&converted);
    return status;
}

/* Content that does not decode is bound as it stands, with the name of its encoding. */
static void add_as_bytes(struct tlv *tlv, const struct part *part, cbind_bytes bytes,
                         struct hash *hash)
{
    tlv_add(tlv, TLV_CHARSET, span_of_string(part->media.charset));
    if (transfer_decode(part->encoding, bytes, hash_write, hash) == MIME_UNDECODABLE) {
        const struct field *encoding = header_find(&part->header, FIELD_ENCODING);
        tlv_add_lower(tlv, TLV_ENCODING, encoding->value);
        hash_restart(hash);
        transfer_decode(ENCODING_IDENTITY, bytes, hash_write, hash);
    }
    add_digest(tlv, TLV_BYTES, hash_finish(hash));
}

enum mime_status leaf_add(struct tlv *tlv, const struct part *part, struct hash *hash)
{
    struct buffer mended = {.budget = tlv->bytes.budget};
    cbind_bytes bytes = part->content;
    enum mime_status status = lines_mend(&bytes, &mended) ? MIME_UNDECODABLE : MIME_NO_MEMORY;
    if (status == MIME_UNDECODABLE && content_type_is(&part->media, "text/"))
        status = add_as_text(tlv, part, bytes, hash);
    if (status == MIME_UNDECODABLE) {
        add_as_bytes(tlv, part, bytes, hash);
        status = MIME_OK;
    }
    buffer_release(&mended);
    return status;
}
