#include "mail/label/leaf.h"

#include "mime/content.h"
#include "mime/lines.h"

static void add_digest(struct tlv *tlv, enum tlv_tag tag, struct digest digest)
{
    tlv_add(tlv, tag, (cbind_bytes){digest.bytes, sizeof digest.bytes});
}

static enum mail_reason add_as_text(struct tlv *tlv, const struct part *part, cbind_bytes bytes,
                                    struct hash *hash)
{
    struct buffer unwrapped = {.budget = tlv->bytes.budget};
    struct buffer mended = unwrapped;
    struct buffer converted = unwrapped;
    enum mail_reason reason = content_unwrap(part->encoding, &bytes, &unwrapped);
    /* One relay may have broken its lines, and the next encoded it. */
    if (reason == MAIL_OK && part->encoding != ENCODING_IDENTITY && !lines_mend(&bytes, &mended))
        reason = MAIL_NO_MEMORY;
    if (reason == MAIL_OK) {
        const struct charset *charset = charset_find(span_of_string(part->media.charset), bytes);
        reason = charset_decode_checked(charset, &bytes, &converted);
    }
    if (reason == MAIL_OK)
        add_digest(tlv, TLV_UNICODE, hash_text(hash, bytes));
    buffer_release(&unwrapped);
    buffer_release(&mended);
    buffer_release(&converted);
    return reason;
}

/* Content that does not decode is bound as it stands, with the name of its encoding. */
static void add_as_bytes(struct tlv *tlv, const struct part *part, cbind_bytes bytes,
                         struct hash *hash)
{
    tlv_add(tlv, TLV_CHARSET, span_of_string(part->media.charset));
    if (transfer_decode(part->encoding, bytes, hash_write, hash) == MAIL_UNDECODABLE) {
        const struct field *encoding = header_find(&part->header, FIELD_ENCODING);
        tlv_add_lower(tlv, TLV_ENCODING, encoding->value);
        hash_restart(hash);
        transfer_decode(ENCODING_IDENTITY, bytes, hash_write, hash);
    }
    add_digest(tlv, TLV_BYTES, hash_finish(hash));
}

enum mail_reason leaf_add(struct tlv *tlv, const struct part *part, struct hash *hash)
{
    struct buffer mended = {.budget = tlv->bytes.budget};
    cbind_bytes bytes = part->content;
    enum mail_reason reason = lines_mend(&bytes, &mended) ? MAIL_UNDECODABLE : MAIL_NO_MEMORY;
    if (reason == MAIL_UNDECODABLE && content_type_is(&part->media, "text/"))
        reason = add_as_text(tlv, part, bytes, hash);
    if (reason == MAIL_UNDECODABLE) {
        add_as_bytes(tlv, part, bytes, hash);
        reason = MAIL_OK;
    }
    buffer_release(&mended);
    return reason;
}
