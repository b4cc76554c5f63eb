#include "mime/address.h"

#include "mime/rfc2047.h"

struct reader {
    struct tlv *tlv;
    const uint8_t *at;
    const uint8_t *end;
    bool opens_entry; /* nothing but comments has come since the last separator */
    struct buffer name;
};

static bool is_separator(uint8_t byte)
{
    return byte == ',' || byte == ':' || byte == ';';
}

static bool ends_run(uint8_t byte)
{
    return is_separator(byte) || byte == '(' || byte == '<';
}

/* The domain's case does not matter; the local part's may. */
static void add_address(struct tlv *tlv, cbind_bytes address)
{
    tlv_add_folded(tlv, TLV_ADDRESS, address);
    if (tlv->failed || !memchr(address.data, '@', address.size))
        return;
    for (uint8_t *at = tlv->bytes.data + tlv->bytes.size - 1; *at != '@'; at--)
        *at = lower_case(*at);
}

/* Quotes part words as white space does. */
static void add_name(struct reader *reader, cbind_bytes run)
{
    struct buffer *name = &reader->name;
    const uint8_t *end = span_end(run);
    bool fits = true;
    name->size = 0;
    for (const uint8_t *at = run.data; fits && at < end;) {
        const uint8_t *quote = find_byte(at, end, '"');
        fits = buffer_append(name, at, (size_t)(quote - at));
        if (quote == end)
            break;
        at = rfc5322_skip_enclosed(quote, end);
        fits = fits && buffer_append_string(name, " ") && rfc5322_unquote(span(quote, at), name) &&
               buffer_append_string(name, " ");
    }
    if (!fits)
        reader->tlv->failed = true;
    else if (span_trim(span_of_buffer(name)).size > 0)
        phrase_add(reader->tlv, span_of_buffer(name));
}

/* Words up to the next separator, comment or angle bracket: a name, or a bare address. */
static bool read_run(struct reader *reader)
{
    const uint8_t *at = reader->at;
    bool has_at_sign = false;
    while (at < reader->end && !ends_run(*at)) {
        if (*at == '>' || *at == ')' || *at == '[' || *at == ']' || *at == '\\')
            return false;
        has_at_sign = has_at_sign || *at == '@';
        at = *at == '"' ? rfc5322_skip_enclosed(at, reader->end) : at + 1;
        if (!at)
            return false;
    }
    cbind_bytes run = span(reader->at, at);
    if (!has_at_sign)
        add_name(reader, run);
    else if (reader->opens_entry && (at == reader->end || *at != '<'))
        add_address(reader->tlv, run);
    else
        tlv_add_folded(reader->tlv, TLV_RAW, run);
    reader->at = at;
    return true;
}

static bool read_angle_address(struct reader *reader)
{
    const uint8_t *at = reader->at + 1;
    while (at && at < reader->end && *at != '>')
        at = *at == '"' ? rfc5322_skip_enclosed(at, reader->end) : at + 1;
    if (!at || at == reader->end)
        return false;
    add_address(reader->tlv, span(reader->at + 1, at));
    reader->at = at + 1;
    return true;
}

static bool read_comment(struct reader *reader)
{
    const uint8_t *after = rfc5322_skip_enclosed(reader->at, reader->end);
    if (!after)
        return false;
    tlv_add(reader->tlv, TLV_COMMENT, span_of_string(""));
    phrase_add(reader->tlv, span(reader->at + 1, after - 1));
    reader->at = after;
    return true;
}

static bool read_next(struct reader *reader)
{
    uint8_t first = *reader->at;
    if (first == '(')
        return read_comment(reader);
    bool read = true;
    if (is_separator(first))
        tlv_add(reader->tlv, TLV_SEPARATOR, (cbind_bytes){reader->at++, 1});
    else
        read = first == '<' ? read_angle_address(reader) : read_run(reader);
    reader->opens_entry = is_separator(first);
    return read;
}

void addresses_add(struct tlv *tlv, cbind_bytes value)
{
    struct reader reader = {tlv, value.data, span_end(value), .opens_entry = true,
                            .name.budget = tlv->bytes.budget};
    size_t start = tlv->bytes.size;
    while ((reader.at = skip_space(reader.at, reader.end)) < reader.end) {
        if (!read_next(&reader)) {
            tlv->bytes.size = start;
            tlv_add_folded(tlv, TLV_RAW, value);
            break;
        }
    }
    buffer_release(&reader.name);
}
