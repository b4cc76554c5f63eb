#include "mime/transfer.h"

#include <endian.h>

#include "lib/base64.h"
#include "mime/base64_avx2.h"
#include "mime/count.h"
#include "mime/lines.h"
#include "mime/rfc5322.h"

#define CHUNK_SIZE (12 * KIB)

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
