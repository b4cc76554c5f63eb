#include "mime/encode.h"

#include <gmime/gmime.h>

#include "mime/lines.h"

#define COLUMNS ((size_t)76)
#define BASE64_LINE_BYTES (COLUMNS / 4 * 3)

static bool start_needs_escape(cbind_bytes rest, const struct quoted_style *style)
{
    if (span_equal(rest, span_of_string(CBIND_START_LINE)) ||
        span_equal(rest, span_of_string(CBIND_END_LINE)))
        return style->hide_delimiters;
    return span_starts(rest, "--") || span_starts(rest, "From ");
}

/* Encodes as much of *rest as fits one line, and leaves a column for a soft break if one is due. */
static size_t fill_line(cbind_bytes *rest, bool ends, const struct quoted_style *style,
                        uint8_t *line)
{
    static const char hex[] = "0123456789ABCDEF";
    bool escape_start = start_needs_escape(*rest, style);
    size_t used = 0;
    size_t taken = 0;
    for (; taken < rest->size; taken++) {
        uint8_t byte = rest->data[taken];
        bool literal =
            is_blank(byte) ? taken + 1 < rest->size : byte > ' ' && byte < 0x7f && byte != '=';
        literal = literal && (taken > 0 || !escape_start);
        bool is_last = ends && taken + 1 == rest->size;
        if (used + (literal ? 1 : 3) > (is_last ? COLUMNS : COLUMNS - 1))
            break;
        if (literal) {
            line[used++] = byte;
        } else {
            line[used++] = '=';
            line[used++] = (uint8_t)hex[byte >> 4];
            line[used++] = (uint8_t)hex[byte & 15];
        }
    }
    *rest = span(rest->data + taken, span_end(*rest));
    return used;
}

static bool encode_line(cbind_bytes rest, bool ends, const struct quoted_style *style,
                        struct buffer *out)
{
    do {
        if (!buffer_reserve(out, COLUMNS))
            return false;
        out->size += fill_line(&rest, ends, style, out->data + out->size);
        if (rest.size > 0 || !ends)
            out->data[out->size++] = '=';
        if (!buffer_append_string(out, style->line_end))
            return false;
    } while (rest.size > 0);
    return true;
}

bool encode_quoted(cbind_bytes bytes, const struct quoted_style *style, struct buffer *out)
{
    if (style->binary)
        return bytes.size == 0 || encode_line(bytes, false, style, out);
    const uint8_t *end = span_end(bytes);
    for (const uint8_t *at = bytes.data; at < end;) {
        cbind_bytes line = lines_next(&at, end);
        if (!encode_line(line, span_end(line) < at, style, out))
            return false;
    }
    return true;
}

bool encode_base64(cbind_bytes bytes, const char *line_end, struct buffer *out)
{
    for (size_t done = 0; done < bytes.size; done += BASE64_LINE_BYTES) {
        /* GMime's encoder keeps all its state here, and so needs neither g_mime_init nor a lock. */
        unsigned char line[GMIME_BASE64_ENCODE_LEN(BASE64_LINE_BYTES)];
        int state = 0;
        guint32 saved = 0;
        size_t size = g_mime_encoding_base64_encode_close(
            bytes.data + done, smaller(bytes.size - done, BASE64_LINE_BYTES), line, &state, &saved);
        if (!buffer_append(out, line, size - 1) || !buffer_append_string(out, line_end))
            return false;
    }
    return true;
}
