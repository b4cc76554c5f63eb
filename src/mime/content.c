#include "mime/content.h"

#include "lib/utf8.h"

enum mime_status mime_status_from_charset(enum charset_status status)
{
    switch (status) {
    case CHARSET_OK:
        return MIME_OK;
    case CHARSET_NO_MEMORY:
        return MIME_NO_MEMORY;
    case CHARSET_INVALID:
        return MIME_UNDECODABLE;
    default:
        return MIME_INTERNAL;
    }
}

enum mime_status content_check_charset(cbind_bytes label, cbind_bytes bytes, cbind_bytes text,
                                       bool *is_portable)
{
    enum mime_status status = mime_status_from_charset(charset_check_agreed(label, bytes, text));
    /* Readers show a BOM as a character, unless the charset cannot be found without it. */
    bool has_extra_mark =
        span_starts(text, CBIND_UTF8_BOM) && charset_find(label, span_of_string("no BOM"));
    if (status == MIME_UNDECODABLE || has_extra_mark)
        *is_portable = false;
    return status == MIME_UNDECODABLE ? MIME_OK : status;
}

enum mime_status content_to_utf8(cbind_bytes label, cbind_bytes *text, struct buffer *room,
                                 bool *is_portable)
{
    cbind_bytes bytes = *text;
    enum mime_status status =
        mime_status_from_charset(charset_decode_checked(charset_find(label, bytes), text, room));
    return status == MIME_OK ? content_check_charset(label, bytes, *text, is_portable) : status;
}

enum mime_status content_unwrap(enum transfer_encoding encoding, cbind_bytes *bytes,
                                struct buffer *room)
{
    if (encoding == ENCODING_IDENTITY)
        return MIME_OK;
    if (!buffer_reserve(room, encoding == ENCODING_BASE64 ? bytes->size / 4 * 3 : bytes->size))
        return MIME_NO_MEMORY;
    enum mime_status status = transfer_decode(encoding, *bytes, buffer_write, room);
    *bytes = span_of_buffer(room);
    return status;
}

/* Leaves `text` in the part's charset. */
static enum mime_status read_bytes(struct content *content, const struct part *part,
                                   struct budget *budget)
{
    *content = (struct content){
        .bytes = part->content, .bytes_room.budget = budget, .text_room.budget = budget};
    enum mime_status status = content_unwrap(part->encoding, &content->bytes, &content->bytes_room);
    if (status != MIME_OK)
        return status;
    content->charset = charset_find(span_of_string(part->media.charset), content->bytes);
    if (!content->charset)
        return MIME_UNDECODABLE;
    content->text = content->bytes;
    return MIME_OK;
}

enum mime_status content_read(struct content *content, const struct part *part,
                              struct budget *budget)
{
    enum mime_status status = read_bytes(content, part, budget);
    if (status != MIME_OK)
        return status;
    return mime_status_from_charset(
        charset_decode(content->charset, &content->text, &content->text_room));
}

enum mime_status content_read_checked(struct content *content, const struct part *part,
                                      struct budget *budget)
{
    enum mime_status status = read_bytes(content, part, budget);
    if (status != MIME_OK)
        return status;
    content->is_portable = true;
    return content_to_utf8(span_of_string(part->media.charset), &content->text, &content->text_room,
                           &content->is_portable);
}

void content_release(struct content *content)
{
    buffer_release(&content->bytes_room);
    buffer_release(&content->text_room);
}
