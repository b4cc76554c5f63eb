#include "lib/recover/repair.h"

#include "lib/base64.h"
#include "lib/cose.h"
#include "lib/line.h"

enum {
    FOREIGN_LINES_MAX = 4, /* a page's footer and the next one's header */
    PAYLOAD_STARTS_MAX = 8,
    NOT_ASCII = 0x7F
};

/* Tag 18 and an array of four, in Base64. */
static const char payload_head[] = "0oR";
static const char type_line[] = "Type:" CBIND_SIGNATURE_TYPE;

/* ---- From the region to ASCII ---- */

static void append_as_ascii(struct cbind_buffer *out, struct cbind_char character)
{
    const char *typed = cbind_char_typed(character);
    int32_t code = character.code;
    uint8_t byte = code >= ' ' && code < NOT_ASCII ? (uint8_t)code : NOT_ASCII;
    if (character.class == CBIND_CHAR_WHITE)
        byte = (code >= '\n' && code <= '\r') || code == 0x2028 || code == 0x2029 ? '\n' : ' ';
    if (typed)
        cbind_buffer_append(out, typed, strlen(typed));
    else if (character.class != CBIND_CHAR_INVISIBLE)
        cbind_buffer_append(out, &byte, 1);
}

/* Stops once it has written `size_max` bytes, and returns how far it has read. */
static size_t to_ascii(const struct cbind_block_repair *repair, struct cbind_buffer *out,
                       size_t size_max)
{
    cbind_bytes text = {repair->text.data, repair->region.inside.end};
    size_t at = repair->region.inside.start;
    while (at < text.size && out->size < size_max) {
        if (at >= repair->foreign.start && at < repair->foreign.end) {
            at = repair->foreign.end;
            continue;
        }
        struct cbind_char character = cbind_char_at(text, at);
        append_as_ascii(out, character);
        if (!cbind_is_line_end(character.code)) {
            at += character.size;
            continue;
        }
        at = cbind_text_next_line(text, at);
        cbind_bytes line = cbind_text_part(text, at, cbind_text_line_end(text, at));
        at += line.size - cbind_prefix_remove(repair->region.above.prefix, line).size;
    }
    return at;
}

/* ---- Reading the ASCII ---- */

static size_t skip_any(cbind_bytes ascii, size_t at, const char *set)
{
    while (at < ascii.size && strchr(set, ascii.data[at]))
        at++;
    return at;
}

/* Quote marks come with joined lines, backslashes from Markdown writers, and hyphens with wraps. */
static size_t skip_layout(cbind_bytes ascii, size_t at)
{
    for (;; at++) {
        at = skip_any(ascii, at, " \n>\\");
        size_t next = skip_any(ascii, at + 1, " ");
        if (next >= ascii.size || ascii.data[at] != '-' || ascii.data[next] != '\n')
            return at;
    }
}

/* Moves *at behind the wanted bytes, whose hyphens may be lost or longer. */
static bool take_bytes(cbind_bytes ascii, size_t *at, cbind_bytes wanted)
{
    size_t next = *at;
    for (size_t i = 0; i < wanted.size; i++) {
        next = skip_layout(ascii, next);
        if (wanted.data[i] == '-')
            next = skip_any(ascii, next, "-");
        else if (next == ascii.size || ascii.data[next++] != wanted.data[i])
            return false;
    }
    *at = next;
    return true;
}

static bool take_text(cbind_bytes ascii, size_t *at, const char *wanted)
{
    return take_bytes(ascii, at, (cbind_bytes){(const uint8_t *)wanted, strlen(wanted)});
}

/* Takes the signer's name, also as a link: "[example.org](http://example.org/)". */
static bool take_signer(cbind_bytes ascii, size_t *at, cbind_bytes signer)
{
    size_t names = 0;
    for (; names < 2; names++) {
        size_t next = skip_any(ascii, *at, " \n<[(|");
        if (!take_text(ascii, &next, "http://"))
            take_text(ascii, &next, "https://");
        if (!take_bytes(ascii, &next, signer))
            break;
        *at = skip_any(ascii, next, "/>])");
    }
    return names > 0;
}

static bool decode_payload(struct cbind_block_repair *repair, cbind_bytes ascii)
{
    struct cbind_buffer *payload = &repair->payload;
    struct cbind_base64 seen = {0};
    payload->size = 0;
    while (ascii.size > 0 && strchr("- \n>", ascii.data[ascii.size - 1]))
        ascii.size--;
    for (size_t at = 0; (at = skip_layout(ascii, at)) < ascii.size; at++)
        if (!cbind_base64_scan(&seen, ascii.data + at, 1) ||
            !cbind_buffer_append(payload, ascii.data + at, 1))
            return false;
    if (payload->size == 0 || !cbind_base64_complete(&seen))
        return false;
    payload->size = cbind_base64_decode(payload->data, payload->data, payload->size);
    struct cbind_cose cose;
    struct cbind_claims claims;
    if (cbind_cose_read(cbind_buffer_bytes(payload), &cose, &claims))
        return false;
    repair->signer = claims.signer;
    repair->key = claims.key;
    return true;
}

/* Another writer may encode the payload's head otherwise, so a blank line counts too. */
static bool may_start_payload(cbind_bytes ascii, size_t at)
{
    if (ascii.data[at] == (uint8_t)payload_head[0])
        return take_text(ascii, &at, payload_head);
    return ascii.data[at] != '\n' && ascii.data[at - 1] == '\n' && ascii.data[at - 2] == '\n';
}

static bool read_ascii(struct cbind_block_repair *repair)
{
    cbind_bytes ascii = cbind_buffer_bytes(&repair->ascii);
    size_t at = skip_any(ascii, 0, "- \n>");
    if (!take_text(ascii, &at, type_line) || !take_text(ascii, &at, "Signer:"))
        return false;
    for (size_t start = at, tries = 0; start < ascii.size && tries < PAYLOAD_STARTS_MAX; start++) {
        if (!may_start_payload(ascii, start))
            continue;
        tries++;
        if (!decode_payload(repair, cbind_text_part(ascii, start, ascii.size)))
            continue;
        ascii.size = repair->payload_start = start;
        if (!take_signer(ascii, &at, repair->signer))
            return false;
        repair->extra = (struct cbind_span){skip_any(ascii, at, " \n"), start};
        if (skip_any(ascii, at, " \n>") == start)
            repair->extra.start = start;
        return true;
    }
    return false;
}

static bool read_without(struct cbind_block_repair *repair, struct cbind_span foreign)
{
    repair->foreign = foreign;
    repair->ascii.size = 0;
    to_ascii(repair, &repair->ascii, SIZE_MAX);
    return read_ascii(repair);
}

static bool names_signature_type(cbind_bytes ascii)
{
    for (size_t at = 0; at < ascii.size; at++)
        if (ascii.data[at] == (uint8_t)type_line[0] && take_text(ascii, &(size_t){at}, type_line))
            return true;
    return false;
}

/* ---- Foreign lines ---- */

/* The next line with more than a prefix. A form feed ends one too. It is empty at the end. */
static struct cbind_span next_filled_line(cbind_bytes text, size_t at)
{
    for (struct cbind_char next;
         cbind_char_is_blank(next = cbind_char_at(text, at)) || next.code == '>';)
        at += next.size;
    size_t end = at;
    while (end < text.size && !cbind_is_line_end(text.data[end]) && text.data[end] != '\f')
        end++;
    return (struct cbind_span){at, end};
}

/* A line that reads as a header is never set aside, since a reader would take it for signed. */
static bool read_without_lines(struct cbind_block_repair *repair, size_t count, size_t *work)
{
    struct cbind_span inside = repair->region.inside;
    cbind_bytes text = {repair->text.data, inside.end};
    for (struct cbind_span first = next_filled_line(text, inside.start); first.start < first.end;
         first = next_filled_line(text, first.end)) {
        size_t end = first.start;
        bool has_header = false;
        for (size_t i = 0; i < count; i++) {
            struct cbind_span line = next_filled_line(text, end);
            has_header |= cbind_line_is_header(cbind_text_part(text, line.start, line.end));
            end = line.end;
        }
        if (!cbind_spend(work, (inside.end - inside.start) * PAYLOAD_STARTS_MAX))
            return false;
        if (!has_header && read_without(repair, (struct cbind_span){first.start, end}))
            return true;
    }
    return false;
}

bool cbind_repair_read(struct cbind_block_repair *repair, size_t *work)
{
    repair->is_readable = read_without(repair, (struct cbind_span){0});
    repair->is_signature =
        repair->is_readable || names_signature_type(cbind_buffer_bytes(&repair->ascii));
    for (size_t count = 1;
         repair->is_signature && !repair->is_readable && count <= FOREIGN_LINES_MAX; count++)
        repair->is_readable = read_without_lines(repair, count, work);
    return !repair->ascii.failed && !repair->payload.failed;
}

static size_t input_offset(const struct cbind_block_repair *repair, size_t ascii_offset)
{
    /* This writes the same bytes again, so the buffer does not grow. */
    struct cbind_buffer again = repair->ascii;
    again.size = 0;
    return to_ascii(repair, &again, ascii_offset);
}

void cbind_repair_set_foreign(struct cbind_block_repair *repair, struct cbind_span in_ascii)
{
    struct cbind_span more = {input_offset(repair, in_ascii.start),
                              input_offset(repair, in_ascii.end)};
    struct cbind_span *foreign = &repair->foreign;
    if (foreign->start == foreign->end || more.start < foreign->start)
        foreign->start = more.start;
    if (more.end > foreign->end)
        foreign->end = more.end;
}

/* ---- Writing ---- */

static bool append_to(void *buffer, const void *data, size_t size)
{
    return cbind_buffer_append(buffer, data, size);
}

bool cbind_repair_write(const struct cbind_block_repair *repair, cbind_bytes extra_headers,
                        struct cbind_buffer *block)
{
    struct cbind_output output;
    cbind_output_init(&output, append_to, block);
    cbind_output_text(&output, CBIND_START_LINE "\nType: " CBIND_SIGNATURE_TYPE "\nSigner: ");
    cbind_output_put(&output, repair->signer.data, repair->signer.size);
    cbind_output_text(&output, "\n");
    if (extra_headers.size > 0)
        cbind_output_put(&output, extra_headers.data, extra_headers.size);
    cbind_output_text(&output, "\n");
    cbind_base64_write(&output, cbind_buffer_bytes(&repair->payload));
    cbind_output_text(&output, CBIND_END_LINE "\n");
    return cbind_output_flush(&output);
}

static bool has_joined_lines(const struct cbind_block_repair *repair)
{
    cbind_bytes ascii = cbind_buffer_bytes(&repair->ascii);
    if (ascii.data[skip_any(ascii, 0, "- ")] != '\n')
        return true;
    size_t filled_lines = 0;
    for (size_t at = 0; (at = skip_any(ascii, at, " \n")) < repair->payload_start; filled_lines++)
        at = cbind_text_line_end(ascii, at);
    size_t end = ascii.size;
    while (ascii.data[end - 1] == ' ' || ascii.data[end - 1] == '-')
        end--;
    return filled_lines < 2 || ascii.data[end - 1] != '\n';
}

unsigned cbind_repair_list(const struct cbind_block_repair *repair, cbind_bytes block)
{
    struct cbind_prefix prefix = repair->region.above.prefix;
    unsigned repairs = repair->foreign.end > repair->foreign.start ? CBIND_REPAIR_TEXT_IN_BLOCK : 0;
    if (prefix.depth > 0)
        repairs |= CBIND_REPAIR_QUOTED;
    else if (cbind_char_at(prefix.bytes, 0).class == CBIND_CHAR_WHITE)
        repairs |= CBIND_REPAIR_INDENTED;
    if (has_joined_lines(repair))
        return repairs | CBIND_REPAIR_BLOCK_LINES_JOINED;
    cbind_bytes inside =
        cbind_text_part(block, strlen(CBIND_START_LINE), block.size - strlen(CBIND_END_LINE "\n"));
    if (inside.size != repair->ascii.size ||
        memcmp(inside.data, repair->ascii.data, inside.size) != 0)
        repairs |= CBIND_REPAIR_BLOCK_LAYOUT;
    return repairs | (repair->region.delimiter_changed ? CBIND_REPAIR_DELIMITER : 0);
}

void cbind_repair_release(struct cbind_block_repair *repair)
{
    cbind_buffer_release(&repair->ascii);
    cbind_buffer_release(&repair->payload);
}
