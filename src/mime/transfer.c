#include "mime/transfer.h"

#include <endian.h>
#include <openssl/evp.h>

#include "lib/base64.h"
#include "mime/base64_avx2.h"
#include "mime/count.h"
#include "mime/lines.h"
#include "mime/rfc5322.h"

#define CHUNK_SIZE (12 * KIB)
#define COLUMNS ((size_t)76)
#define BASE64_LINE_BYTES (COLUMNS / 4 * 3)

/* A step decodes from `at` into `out` until either runs out, and is false for unclean input. */
struct step {
    const uint8_t *start;
    const uint8_t *at;
    const uint8_t *end;
    uint8_t *out;
    const uint8_t *full; /* a step may write up to three bytes past this */
};

static bool names_identity(cbind_bytes name)
{
    return span_is(name, "7bit") || span_is(name, "8bit") || span_is(name, "binary");
}

static const uint8_t *skip_cfws(const uint8_t *at, const uint8_t *end)
{
    const uint8_t *after;
    while ((at = skip_space(at, end)) < end && *at == '(' &&
           (after = rfc5322_skip_enclosed(at, end)))
        at = after;
    return at;
}

static bool is_identity_with_comments(cbind_bytes value)
{
    const uint8_t *end = span_end(value);
    const uint8_t *start = skip_cfws(value.data, end);
    const uint8_t *at = start;
    while (at < end && !is_space(*at) && *at != '(')
        at++;
    return names_identity(span(start, at)) && skip_cfws(at, end) == end;
}

enum transfer_encoding transfer_encoding_parse(cbind_bytes value)
{
    value = span_trim(value);
    if (value.size == 0 || is_identity_with_comments(value))
        return ENCODING_IDENTITY;
    if (span_is(value, "quoted-printable"))
        return ENCODING_QUOTED_PRINTABLE;
    return span_is(value, "base64") ? ENCODING_BASE64 : ENCODING_UNKNOWN;
}

static bool step_base64(struct step *step)
{
    cbind_bytes text = span(step->at, step->end);
    step->out += base64_read_avx2(&text, step->out, (size_t)(step->full - step->out));
    size_t size = (size_t)(step->full - step->out);
    bool ok = cbind_base64_read(&text, step->out, &size);
    step->at = text.data;
    step->out += size;
    return ok;
}

static size_t line_end_size(const uint8_t *at, const uint8_t *end)
{
    return span_starts(span(at, end), "\r\n") ? 2 : (size_t)(at < end && *at == '\n');
}

/* A `=` that starts no escape is itself, as RFC 2045 advises, unless readers differ over it. */
static bool is_plain_equals(const uint8_t *after, const uint8_t *end)
{
    if (after[0] == '=' || after[0] == '\r' || (end - after > 1 && after[1] == '='))
        return false;
    while (after < end && is_blank(*after))
        after++;
    return after < end && !is_space(*after);
}

/* Sets the top bit of the lowest byte of `word` that is `byte`, and of none below it. */
static uint64_t mark_first(uint64_t word, uint8_t byte)
{
    const uint64_t ones = 0x0101010101010101;
    word ^= ones * byte;
    return (word - ones) & ~word & ones << 7;
}

/* Copies up to the next `=` or LF, eight bytes at a time. It may stop sooner. */
static void take_literals(struct step *step)
{
    const uint8_t *at = step->at;
    uint8_t *out = step->out;
    /* One byte is always left, for the caller. */
    size_t most = smaller((size_t)(step->end - at) - 1, (size_t)(step->full - out));
    for (uint64_t word; most >= sizeof word; most -= sizeof word) {
        memcpy(&word, at, sizeof word);
        memcpy(out, &word, sizeof word);
        uint64_t marks = mark_first(le64toh(word), '=') | mark_first(le64toh(word), '\n');
        if (marks) {
            at += __builtin_ctzll(marks) / 8;
            out += __builtin_ctzll(marks) / 8;
            break;
        }
        at += sizeof word;
        out += sizeof word;
    }
    step->at = at;
    step->out = out;
}

/* Takes what follows a `=`. */
static bool take_escape(struct step *step)
{
    int byte = hex_octet(step->at, step->end);
    if (byte >= 0) {
        *step->out++ = (uint8_t)byte;
        step->at += 2;
        return true;
    }
    size_t soft_break = line_end_size(step->at, step->end);
    step->at += soft_break;
    if (soft_break > 0 || step->at == step->end)
        return true;
    *step->out++ = '=';
    return is_plain_equals(step->at, step->end);
}

static bool step_quoted(struct step *step)
{
    while (step->at < step->end && step->out < step->full) {
        if (*step->at != '=')
            take_literals(step);
        const uint8_t *at = step->at++;
        if (*at == '=') {
            if (!take_escape(step))
                return false;
            continue;
        }
        if (*at == '\n' && (at == step->start || at[-1] != '\r'))
            *step->out++ = '\r';
        *step->out++ = *at;
    }
    return true;
}

enum mime_status transfer_decode(enum transfer_encoding encoding, cbind_bytes content,
                                 cbind_write_fn write, void *arg)
{
    if (encoding == ENCODING_UNKNOWN)
        return MIME_UNDECODABLE;
    if (encoding == ENCODING_IDENTITY)
        return lines_write(content, "\r\n", write, arg) ? MIME_OK : MIME_NO_MEMORY;
    uint8_t chunk[CHUNK_SIZE + 3];
    struct step step = {content.data, content.data, span_end(content), .full = chunk + CHUNK_SIZE};
    while (step.at < step.end) {
        step.out = chunk;
        if (!(encoding == ENCODING_BASE64 ? step_base64(&step) : step_quoted(&step)))
            return MIME_UNDECODABLE;
        if (!write(arg, chunk, (size_t)(step.out - chunk)))
            return MIME_NO_MEMORY;
    }
    return MIME_OK;
}

bool transfer_decodes(enum transfer_encoding encoding, cbind_bytes content)
{
    return transfer_decode(encoding, content, write_nothing, NULL) == MIME_OK;
}

/*
 * NUL, a bare CR, a byte outside ASCII, or a blank at a line's end. mailparser drops such blanks,
 * as RFC 2045 section 6.7 asks; the others do not.
 */
static inline byte_vector is_read_in_two_ways(byte_vector bytes, byte_vector next)
{
    byte_vector ends_line = (next == '\r') | (next == '\n') | (next == 0);
    return (bytes <= 0) | ((bytes == '\r') & (next != '\n')) |
           (((bytes == ' ') | (bytes == '\t')) & ends_line);
}

bool transfer_is_portable(enum transfer_encoding encoding, cbind_bytes content)
{
    if (encoding != ENCODING_QUOTED_PRINTABLE)
        return true;
    if (count_bytes(content, is_read_in_two_ways) > 0)
        return false;
    const uint8_t *end = span_end(content);
    /* GMime drops an escape that the end cuts short. */
    return content.size < 2 || end[-2] != '=' || end[-1] == '\n';
}

/* ---- Writing quoted-printable (RFC 2045 section 6.7) ---- */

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

/* ---- Writing Base64 (RFC 2045 section 6.8) ---- */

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
