#include "mime/encode.h"

#include <openssl/evp.h>

#include "mime/lines.h"

#define COLUMNS ((size_t)76)
#define BASE64_LINE_BYTES (COLUMNS / 4 * 3)

/* ---- Quoted-printable (RFC 2045 section 6.7) ---- */

static void write_escape(uint8_t byte, uint8_t escape[3])
{
    static const char hex[] = "0123456789ABCDEF";
    escape[0] = '=';
    escape[1] = (uint8_t)hex[byte >> 4];
    escape[2] = (uint8_t)hex[byte & 15];
}

/* A line that starts so could be a boundary, or gets a `>` in an mbox (RFC 2049 section 3). */
static bool is_unsafe_start(cbind_bytes line)
{
    return span_starts(line, "--") || span_starts(line, "From ");
}

static bool start_needs_escape(cbind_bytes rest, const struct quoted_style *style)
{
    if (span_equal(rest, span_of_string(CBIND_START_LINE)) ||
        span_equal(rest, span_of_string(CBIND_END_LINE)))
        return style->hide_delimiters;
    return is_unsafe_start(rest);
}

/* Encodes as much of *rest as fits one line, and leaves a column for a soft break if one is due. */
static size_t fill_line(cbind_bytes *rest, bool ends, const struct quoted_style *style,
                        uint8_t *line)
{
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
        if (literal)
            line[used] = byte;
        else
            write_escape(byte, line + used);
        used += literal ? 1 : 3;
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
        bool is_open = span_end(line) == at;
        if (!encode_line(line, !is_open || style->open_end, style, out))
            return false;
        if (is_open && style->open_end)
            out->size -= strlen(style->line_end);
    }
    return true;
}

/* Takes one escape or byte of an encoded line, and returns the size of its safe form in `token`. */
static size_t take_safe_octet(cbind_bytes *rest, bool starts_line, uint8_t token[3])
{
    uint8_t byte = rest->data[0];
    size_t taken = byte == '=' && hex_octet(rest->data + 1, span_end(*rest)) >= 0 ? 3 : 1;
    bool is_unsafe = byte == 0 || byte == '\r' || (byte == '=' && taken == 1 && rest->size > 1) ||
                     (starts_line && is_unsafe_start(*rest));
    if (is_unsafe)
        write_escape(byte, token);
    else
        memcpy(token, rest->data, taken);
    *rest = span(rest->data + taken, span_end(*rest));
    return is_unsafe ? 3 : taken;
}

static bool rewrap_line(cbind_bytes rest, const char *line_end, struct buffer *out)
{
    /* Some readers drop white space at a line's end (RFC 2045 section 6.7), so it stays there. */
    const uint8_t *blanks = span_end(rest);
    while (blanks > rest.data && is_blank(blanks[-1]))
        blanks--;
    for (size_t column = 0; rest.size > 0;) {
        bool is_soft_break = rest.size == 1 && rest.data[0] == '=';
        if (column + 3 >= COLUMNS && rest.data < blanks && !is_soft_break) {
            if (!buffer_append_string(out, "=") || !buffer_append_string(out, line_end))
                return false;
            column = 0;
        }
        if (!buffer_reserve(out, 3))
            return false;
        size_t size = take_safe_octet(&rest, column == 0, out->data + out->size);
        out->size += size;
        column += size;
    }
    return true;
}

bool rewrap_quoted(cbind_bytes content, const char *line_end, struct buffer *out)
{
    const uint8_t *end = span_end(content);
    for (const uint8_t *at = content.data; at < end;) {
        cbind_bytes line = lines_next(&at, end);
        if (!(lines_are_fragile(line) ? rewrap_line(line, line_end, out)
                                      : buffer_append(out, line.data, line.size)) ||
            !buffer_append(out, span_end(line), (size_t)(at - span_end(line))))
            return false;
    }
    return true;
}

/* ---- Base64 (RFC 2045 section 6.8) ---- */

bool encode_base64(cbind_bytes bytes, const char *line_end, struct buffer *out)
{
    for (size_t done = 0; done < bytes.size; done += BASE64_LINE_BYTES) {
        uint8_t line[COLUMNS + 1];
        int size = EVP_EncodeBlock(line, bytes.data + done,
                                   (int)smaller(bytes.size - done, BASE64_LINE_BYTES));
        if (!buffer_append(out, line, (size_t)size) || !buffer_append_string(out, line_end))
            return false;
    }
    return true;
}

bool rewrap_base64(cbind_bytes content, const char *line_end, struct buffer *out)
{
    const uint8_t *end = span_end(content);
    for (const uint8_t *at = content.data; (at = skip_space(at, end)) < end;) {
        uint8_t line[COLUMNS];
        size_t size = 0;
        for (; at < end && size < COLUMNS; at++) {
            line[size] = *at;
            size += !is_space(*at);
        }
        if (!buffer_append(out, line, size) || !buffer_append_string(out, line_end))
            return false;
    }
    return true;
}
