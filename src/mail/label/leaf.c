#include "mail/label/leaf.h"

#include "lib/utf8.h"
#include "mail/label/mend.h"
#include "mime/lines.h"
#include "mime/rfc5322.h"
#include "util/bom.h"

/* Readers convert the charset of text that they show, but save a file's bytes as they are. */
static bool is_file(const struct part *part)
{
    const struct content_type *media = &part->media;
    return media->is_attachment || media->has_name ||
           !(content_type_is(media, "text/plain") || content_type_is(media, "text/html"));
}

/* mailparser joins flowed lines (RFC 3676) in the bytes, before it converts the charset. */
static bool is_flowed_and_wide(const struct content_type *media, cbind_bytes bytes)
{
    return media->flowed &&
           charset_find(span_of_string(media->charset), bytes)->kind == CHARSET_WIDE;
}

static void add_charset_spelling(struct tlv *tlv, const struct part *part, cbind_bytes bytes,
                                 struct hash *hash)
{
    tlv_add(tlv, TLV_WRITTEN, span_of_string(part->media.charset));
    tlv_add_digest(tlv, TLV_WRITTEN, hash_lines(hash, bytes));
}

static enum mime_status add_decoded_text(struct tlv *tlv, const struct part *part,
                                         cbind_bytes bytes, struct hash *hash,
                                         struct sized_digest *content)
{
    struct buffer converted = {.budget = tlv->bytes.budget};
    cbind_bytes label = span_of_string(part->media.charset);
    cbind_bytes text = bytes;
    bool is_portable = true;
    enum mime_status status = content_to_utf8(label, &text, &converted, &is_portable);
    if (status == MIME_OK) {
        lines_write(span_skip_utf8_bom(text), "\n", hash_write, hash);
        *content = hash_finish_sized(hash);
        tlv_add_digest(tlv, TLV_UNICODE, content->digest);
        if (!is_portable || is_flowed_and_wide(&part->media, bytes) ||
            (is_file(part) && !span_equal(text, bytes)))
            add_charset_spelling(tlv, part, bytes, hash);
    }
    buffer_release(&converted);
    return status;
}

/* False if it is not valid text in a known charset. */
static bool add_as_text(struct tlv *tlv, const struct part *part, cbind_bytes bytes, bool mend,
                        struct hash *hash, struct sized_digest *content)
{
    struct buffer unwrapped = {.budget = tlv->bytes.budget};
    struct buffer mended = unwrapped;
    enum mime_status status = content_unwrap(part->encoding, &bytes, &unwrapped);
    /* One relay may have broken its lines, and the next encoded it. */
    if (status == MIME_OK && mend && part->encoding != ENCODING_IDENTITY &&
        !mend_lines(&bytes, &mended))
        status = MIME_NO_MEMORY;
    if (status == MIME_OK)
        status = add_decoded_text(tlv, part, bytes, hash, content);
    buffer_release(&unwrapped);
    buffer_release(&mended);
    return tlv_check(tlv, status);
}

/* Content that does not decode is bound as it stands, with the name of its encoding. */
static bool add_as_bytes(struct tlv *tlv, const struct part *part, cbind_bytes bytes,
                         struct hash *hash, struct sized_digest *content)
{
    tlv_add(tlv, TLV_CHARSET, span_of_string(part->media.charset));
    bool decodes = transfer_decode(part->encoding, bytes, hash_write, hash) != MIME_UNDECODABLE;
    if (!decodes) {
        tlv_add_lower(tlv, TLV_ENCODING, header_find(&part->header, FIELD_ENCODING)->value);
        hash_restart(hash);
        lines_write(bytes, "\r\n", hash_write, hash);
    }
    *content = hash_finish_sized(hash);
    tlv_add_digest(tlv, TLV_BYTES, content->digest);
    return decodes;
}

static void add_content_spelling(struct tlv *tlv, const struct part *part, struct hash *hash)
{
    /* Python decodes no message/ part, and GMime parses one only if it has no encoding. */
    bool is_encoded_message =
        part->encoding != ENCODING_IDENTITY && content_type_is(&part->media, "message/");
    /* Transport gives all lines one ending. In a binary file, a mixture is the file's own. */
    if (part->encoding != ENCODING_BASE64 && !content_type_is(&part->media, "text/") &&
        !content_type_is(&part->media, "message/") && lines_have_mixed_ends(part->content)) {
        tlv_add_digest(tlv, TLV_WRITTEN, hash_bytes(hash, part->content));
    } else if (is_encoded_message || !transfer_is_portable(part->encoding, part->content)) {
        tlv_add_digest(tlv, TLV_WRITTEN, hash_lines(hash, part->content));
    }
}

struct sized_digest leaf_add(struct tlv *tlv, const struct part *part, bool mend, struct hash *hash)
{
    struct buffer mended = {.budget = tlv->bytes.budget};
    cbind_bytes bytes = part->content;
    if (mend && !mend_lines(&bytes, &mended))
        tlv_check(tlv, MIME_NO_MEMORY);
    /* Label 1 took every text for its characters. */
    bool is_text =
        content_type_is(&part->media, "text/") && !(tlv->binds_spelling && is_file(part));
    struct sized_digest content;
    bool decodes = (is_text && add_as_text(tlv, part, bytes, mend, hash, &content)) ||
                   add_as_bytes(tlv, part, bytes, hash, &content);
    if (decodes)
        add_content_spelling(tlv, part, hash);
    buffer_release(&mended);
    return content;
}

void leaf_add_main_spelling(struct tlv *tlv, const struct part *part, const struct content *content,
                            struct hash *hash)
{
    if (!content->is_portable || is_flowed_and_wide(&part->media, content->bytes))
        add_charset_spelling(tlv, part, lines_trim_end(content->bytes), hash);
    if (!transfer_is_portable(part->encoding, part->content))
        tlv_add_digest(tlv, TLV_WRITTEN, hash_lines(hash, lines_trim_end(part->content)));
}

/* ---- The signed part ---- */

/* Where the block's line starts in the bytes. In all but wide charsets LF is the byte 0x0A. */
static const uint8_t *find_block_bytes(const struct content *content, cbind_bytes block)
{
    const uint8_t *text_end = span_end(content->text);
    const uint8_t *at = span_end(content->bytes);
    if (block.size == 0)
        return at;
    for (const uint8_t *line = block.data;; line++) {
        at = memrchr(content->bytes.data, '\n', (size_t)(at - content->bytes.data));
        if (!at)
            return content->bytes.data;
        line = find_byte(line, text_end, '\n');
        if (line == text_end)
            return at + 1;
    }
}

/* Less the white space, and the shift back to ASCII, that the signer may put before its block. */
static cbind_bytes trim_separator(cbind_bytes bytes, const char *reset)
{
    size_t size = reset ? strlen(reset) : 0;
    for (bytes = span_trim(bytes);
         size > 0 && bytes.size >= size && memcmp(span_end(bytes) - size, reset, size) == 0;)
        bytes = span_trim(span(bytes.data, span_end(bytes) - size));
    return bytes;
}

static bool is_portable_text(struct tlv *tlv, cbind_bytes label, cbind_bytes bytes,
                             cbind_bytes text)
{
    bool is_portable = true;
    tlv_check(tlv, content_check_charset(label, bytes, text, &is_portable));
    return is_portable;
}

/* A text that ends in a shifted state must get one answer before and after it is signed. */
static bool is_portable_when_reset(struct tlv *tlv, cbind_bytes label, cbind_bytes bytes,
                                   cbind_bytes text, const char *reset)
{
    struct buffer whole = {.budget = tlv->bytes.budget};
    bool fits =
        buffer_append(&whole, bytes.data, bytes.size) && buffer_append_string(&whole, reset);
    bool is_portable = tlv_check(tlv, fits ? MIME_OK : MIME_NO_MEMORY) &&
                       is_portable_text(tlv, label, span_of_buffer(&whole), text);
    buffer_release(&whole);
    return is_portable;
}

static void add_signed_bytes(struct tlv *tlv, cbind_bytes bytes, struct hash *hash)
{
    struct buffer folded = {.budget = tlv->bytes.budget};
    tlv_check(tlv, rfc5322_collapse_space(bytes, &folded) ? MIME_OK : MIME_NO_MEMORY);
    tlv_add_digest(tlv, TLV_WRITTEN, hash_bytes(hash, span_of_buffer(&folded)));
    buffer_release(&folded);
}

/* A wide charset has one spelling for each text. The signer puts a mark into an empty one. */
static void add_signed_wide(struct tlv *tlv, const struct content_type *media,
                            const struct content *content, cbind_bytes before)
{
    cbind_bytes label = span_of_string(media->charset);
    if (span_trim(span_skip_utf8_bom(before)).size > 0 &&
        (is_flowed_and_wide(media, content->bytes) ||
         !is_portable_text(tlv, label, content->bytes, content->text))) {
        tlv_add(tlv, TLV_WRITTEN, label);
        tlv_add(tlv, TLV_WRITTEN, (cbind_bytes){content->bytes.data, 2});
    }
}

void leaf_add_signed(struct tlv *tlv, const struct content_type *media,
                     const struct content *content, cbind_bytes block, struct hash *hash)
{
    cbind_bytes text = span(content->text.data, block.data);
    if (content->charset->kind == CHARSET_WIDE) {
        add_signed_wide(tlv, media, content, text);
        return;
    }
    cbind_bytes label = span_of_string(media->charset);
    const char *reset = charset_reset(content->charset);
    cbind_bytes bytes = span(content->bytes.data, find_block_bytes(content, block));
    /* Label 1 cannot bind the spelling of these, and mail that was stored with them must pass. */
    if (!tlv->binds_spelling && !span_starts(text, CBIND_UTF8_BOM) &&
        charset_disputes_only_ideographs(label, bytes, text))
        return;
    if (!is_portable_text(tlv, label, bytes, text) &&
        !(reset && is_portable_when_reset(tlv, label, bytes, text, reset))) {
        tlv_add(tlv, TLV_WRITTEN, label);
        add_signed_bytes(tlv, trim_separator(bytes, reset), hash);
    }
    /* The block is ASCII and needs no shift. Text behind it has a reason of its own. */
    if (reset && span_trim(span(span_end(block), span_end(content->text))).size == 0 &&
        !span_equal(span(span_end(bytes), span_end(content->bytes)),
                    span(block.data, span_end(content->text))))
        tlv_add(tlv, TLV_WRITTEN, span_of_string("shifted"));
}

void leaf_add_overprinted(struct tlv *tlv, cbind_bytes text, struct hash *hash)
{
    const uint8_t *end = span_end(text);
    bool has_any = false;
    for (const uint8_t *at = text.data; (at = find_byte(at, end, '\r')) < end;) {
        if (++at == end || *at == '\r' || *at == '\n')
            continue;
        const uint8_t *start = at;
        while (start > text.data && start[-1] != '\n')
            start--;
        at = find_byte(at, end, '\n');
        cbind_bytes line = span_trim(span_skip_utf8_bom(span(start, at)));
        hash_write(hash, line.data, line.size);
        hash_write(hash, "\n", 1);
        has_any = true;
    }
    if (has_any)
        tlv_add_digest(tlv, TLV_WRITTEN, hash_finish(hash));
}
