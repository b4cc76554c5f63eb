#include "mime/content.h"

enum mail_reason content_unwrap(enum transfer_encoding encoding, cbind_bytes *bytes,
                                struct buffer *room)
{
    if (encoding == ENCODING_IDENTITY)
        return MAIL_OK;
    if (!buffer_reserve(room, encoding == ENCODING_BASE64 ? bytes->size / 4 * 3 : bytes->size))
        return MAIL_NO_MEMORY;
    enum mail_reason reason = transfer_decode(encoding, *bytes, buffer_write, room);
    *bytes = span_of_buffer(room);
    return reason;
}

enum mail_reason content_read(struct content *content, const struct part *part,
                              struct budget *budget)
{
    *content = (struct content){
        .bytes = part->content, .bytes_room.budget = budget, .text_room.budget = budget};
    enum mail_reason reason = content_unwrap(part->encoding, &content->bytes, &content->bytes_room);
    if (reason != MAIL_OK)
        return reason;
    content->charset = charset_find(span_of_string(part->media.charset), content->bytes);
    if (!content->charset)
        return MAIL_UNDECODABLE;
    content->text = content->bytes;
    return charset_decode(content->charset, &content->text, &content->text_room);
}

void content_release(struct content *content)
{
    buffer_release(&content->bytes_room);
    buffer_release(&content->text_room);
}
