#include "mail/label/mend.h"

#include "mime/lines.h"

/* RFC 5321 section 4.5.3.1.6. Postfix ends a line there, and starts the next with a space. */
#define PIECE_SIZE ((size_t)998)

/*
 * Postfix leaves a piece of exactly 998 bytes. A longer line that it would cut into full pieces
 * counts too, so that the text gives one result before and after the breaks.
 */
static bool fills_pieces(size_t size)
{
    return size >= PIECE_SIZE && (size - PIECE_SIZE) % (PIECE_SIZE - 1) == 0;
}

bool mend_lines(cbind_bytes *text, struct buffer *mended)
{
    const uint8_t *end = span_end(*text);
    const uint8_t *kept = text->data;
    for (const uint8_t *at = kept; at < end;) {
        cbind_bytes line = lines_next(&at, end);
        if (at == end || *at != ' ' || !fills_pieces(line.size))
            continue;
        if (!buffer_append(mended, kept, (size_t)(span_end(line) - kept)))
            return false;
        kept = at + 1;
    }
    if (kept == text->data)
        return true;
    if (!buffer_append(mended, kept, (size_t)(end - kept)))
        return false;
    *text = span_of_buffer(mended);
    return true;
}
