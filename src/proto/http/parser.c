#include "proto/http/parser.h"

#include <ctype.h>
#include <stdlib.h>
#include <string.h>

#include "proto/http/fields.h"
#include "util/words.h"

#define LINE_END_SIZE 2

static bool malformed(struct refusal *refusal, const char *why)
{
    return fault_set(&refusal->fault, FAULT_BAD_REQUEST, "%s", why);
}

/* Saturates, so that a size too great to count is still refused as too large. */
static void announce(struct framing *framing, uint64_t size)
{
    framing->left = size;
    if (__builtin_add_overflow(framing->announced, size, &framing->announced))
        framing->announced = UINT64_MAX;
}

static bool read_request_line(struct framing *framing, const char *line, struct refusal *refusal)
{
    size_t method_size = fields_token_size(line);
    const char *target = line + method_size + 1;
    size_t target_size = method_size > 0 && target[-1] == ' ' ? strcspn(target, " \t#") : 0;
    if (target_size == 0 || strncmp(target + target_size, " HTTP/", strlen(" HTTP/")) != 0)
        return malformed(refusal, "the request line must be METHOD PATH HTTP/1.1, with spaces and "
                                  "# in the path percent-encoded");
    const char *version = target + target_size + 1;
    framing->is_http_1_0 = strcmp(version, "HTTP/1.0") == 0;
    if (!framing->is_http_1_0 && strcmp(version, "HTTP/1.1") != 0) {
        refusal->status = STATUS_WRONG_VERSION;
        return malformed(refusal, "only HTTP/1.1 and HTTP/1.0 are served");
    }
    framing->stage = FRAMING_FIELD;
    return true;
}

static bool read_length(struct framing *framing, struct span value, struct refusal *refusal)
{
    if (framing->has_length)
        return malformed(refusal, "Content-Length is given twice");
    if (value.size == 0 || strspn(value.data, "0123456789") != value.size)
        return malformed(refusal, "Content-Length must be one decimal number");
    framing->has_length = true;
    announce(framing, strtoull(value.data, NULL, 10));
    return true;
}

static bool read_coding(struct framing *framing, struct span value, struct refusal *refusal)
{
    if (framing->is_http_1_0)
        return malformed(refusal, "HTTP/1.0 has no Transfer-Encoding");
    if (framing->chunked || !span_is(value, "chunked"))
        return malformed(refusal, "Transfer-Encoding must be \"chunked\", once");
    framing->chunked = true;
    return true;
}

static bool read_expectation(struct framing *framing, struct span value, struct refusal *refusal)
{
    if (!span_is(value, "100-continue")) {
        refusal->status = STATUS_WRONG_EXPECTATION;
        return malformed(refusal, "Expect must be \"100-continue\"");
    }
    framing->expects_continue = !framing->is_http_1_0;
    return true;
}

static bool read_field_name(const char *line, struct span *name, struct refusal *refusal)
{
    *name = (struct span){line, fields_token_size(line)};
    return (name->size > 0 && line[name->size] == ':') ||
           malformed(refusal, "a header field must be NAME: VALUE on one line, with no white "
                              "space before the colon");
}

/* Sets *keep for a field that is evhttp's to read. */
static bool read_field(struct framing *framing, const char *line, bool *keep,
                       struct refusal *refusal)
{
    struct span name;
    if (!read_field_name(line, &name, refusal))
        return false;
    struct span value = span_trimmed(line + name.size + 1, strlen(line + name.size + 1));
    if (span_is(name, "Content-Length"))
        return read_length(framing, value, refusal);
    if (span_is(name, "Transfer-Encoding"))
        return read_coding(framing, value, refusal);
    if (span_is(name, "Expect"))
        return read_expectation(framing, value, refusal);
    *keep = true;
    return true;
}

static bool end_head(struct framing *framing, struct refusal *refusal)
{
    if (framing->chunked && framing->has_length)
        return malformed(refusal, "Content-Length and Transfer-Encoding are both given");
    if (framing->chunked)
        framing->stage = FRAMING_CHUNK_LINE;
    else
        framing->stage = framing->left > 0 ? FRAMING_DATA : FRAMING_DONE;
    return true;
}

static bool read_chunk_line(struct framing *framing, const char *line, struct refusal *refusal)
{
    size_t digits = strspn(line, "0123456789abcdefABCDEF");
    const char *rest = line + digits;
    if (digits == 0 || (*rest && rest[strspn(rest, " \t")] != ';'))
        return malformed(refusal, "a chunk must start with its size in hexadecimal digits");
    announce(framing, strtoull(line, NULL, 16));
    framing->stage = framing->left > 0 ? FRAMING_DATA : FRAMING_TRAILER;
    return true;
}

/* `line` is a string without its line end. Sets *keep if it belongs in the head. */
static bool read_line(struct framing *framing, const char *line, bool *keep,
                      struct refusal *refusal)
{
    struct span name;
    switch (framing->stage) {
    case FRAMING_REQUEST_LINE:
        *keep = true;
        return read_request_line(framing, line, refusal);
    case FRAMING_FIELD:
        *keep = !*line;
        return *line ? read_field(framing, line, keep, refusal) : end_head(framing, refusal);
    case FRAMING_CHUNK_LINE:
        return read_chunk_line(framing, line, refusal);
    case FRAMING_CHUNK_END:
        framing->stage = FRAMING_CHUNK_LINE;
        return true;
    default:
        if (!*line)
            framing->stage = FRAMING_DONE;
        return !*line || read_field_name(line, &name, refusal);
    }
}

static bool count_line_bytes(struct framing *framing, size_t more, struct refusal *refusal)
{
    size_t size = framing->lines.size - framing->line_start + more;
    switch (framing->stage) {
    case FRAMING_REQUEST_LINE:
        if (size <= framing->line_limit)
            return true;
        refusal->status = STATUS_LINE_TOO_LONG;
        return fault_set(&refusal->fault, FAULT_TOO_LARGE,
                         "the request line is longer than %zu bytes (limits.line)",
                         framing->line_limit);
    case FRAMING_CHUNK_LINE:
        return size <= FRAMING_CHUNK_LINE_MAX ||
               fault_set(&refusal->fault, FAULT_TOO_LARGE,
                         "a chunk's size line is longer than %zu bytes", FRAMING_CHUNK_LINE_MAX);
    case FRAMING_CHUNK_END:
        return size <= LINE_END_SIZE || malformed(refusal, "a chunk is longer than its size says");
    default:
        framing->field_bytes += more;
        if (framing->field_bytes <= FRAMING_FIELDS_MAX)
            return true;
        refusal->status = STATUS_FIELDS_TOO_LARGE;
        return fault_set(&refusal->fault, FAULT_TOO_LARGE,
                         "the header fields are longer than %zu bytes", FRAMING_FIELDS_MAX);
    }
}

/* Checks bytes as they come, so that a client that speaks TLS here is not left waiting. */
static bool check_line_bytes(const struct framing *framing, size_t from, struct refusal *refusal)
{
    const uint8_t *bytes = framing->lines.data;
    for (size_t i = from; i < framing->lines.size; i++) {
        bool after_return = i > framing->line_start && bytes[i - 1] == '\r';
        if (after_return != (bytes[i] == '\n'))
            return malformed(refusal, "lines of HTTP must end in CR LF");
        if (iscntrl(bytes[i]) && bytes[i] != '\t' && bytes[i] != '\r' && bytes[i] != '\n')
            return malformed(refusal, "a line of the request holds a control character");
    }
    return true;
}

static bool end_line(struct framing *framing, struct refusal *refusal)
{
    struct buffer *lines = &framing->lines;
    uint8_t *line_end = lines->data + lines->size - LINE_END_SIZE;
    bool keep = false;
    *line_end = '\0';
    bool good = read_line(framing, (const char *)lines->data + framing->line_start, &keep, refusal);
    *line_end = '\r';
    if (keep)
        framing->line_start = lines->size;
    else
        lines->size = framing->line_start;
    return good;
}

static enum framing_event feed_line(struct framing *framing, const uint8_t *data, size_t size,
                                    size_t *taken, struct refusal *refusal)
{
    const uint8_t *line_feed = memchr(data, '\n', size);
    *taken = line_feed ? (size_t)(line_feed - data) + 1 : size;
    size_t before = framing->lines.size;
    bool in_fields = framing->stage == FRAMING_FIELD;
    if (!count_line_bytes(framing, *taken, refusal))
        return FRAMING_REFUSED;
    if (!buffer_append(&framing->lines, data, *taken)) {
        fault_no_memory(&refusal->fault);
        return FRAMING_REFUSED;
    }
    if (!check_line_bytes(framing, before, refusal) || (line_feed && !end_line(framing, refusal)))
        return FRAMING_REFUSED;
    return in_fields && framing->stage != FRAMING_FIELD ? FRAMING_HEAD : FRAMING_NOTHING;
}

enum framing_event framing_feed(struct framing *framing, const uint8_t *data, size_t size,
                                size_t *taken, struct refusal *refusal)
{
    if (framing->stage > FRAMING_FIELD && framing->line_start > 0) {
        buffer_release(&framing->lines);
        framing->line_start = 0;
    }
    if (framing->stage != FRAMING_DATA)
        return feed_line(framing, data, size, taken, refusal);
    *taken = framing->left < size ? (size_t)framing->left : size;
    framing->left -= *taken;
    if (framing->left == 0)
        framing->stage = framing->chunked ? FRAMING_CHUNK_END : FRAMING_DONE;
    return FRAMING_BODY;
}
