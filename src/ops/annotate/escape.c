#include "ops/annotate/escape.h"

#include <inttypes.h>
#include <string.h>
#include <unicode/utf8.h>

#include "util/span.h"

static void put_bytes(struct writer *writer, const void *data, size_t size)
{
    writer->failed = writer->failed || !buffer_append(writer->out, data, size);
}

void writer_put(struct writer *writer, const char *string)
{
    put_bytes(writer, string, strlen(string));
}

void writer_put_number(struct writer *writer, uint64_t number)
{
    writer->failed = writer->failed || !buffer_printf(writer->out, "%" PRIu64, number);
}

/* Takes no room and joins nothing, so it could carry a message that the reader never sees. */
static bool is_invisible(uint32_t code_point)
{
    return code_point == 0x200B || (code_point >= 0x2060 && code_point <= 0x206F) ||
           code_point == 0xFEFF || (code_point >= 0xFFF9 && code_point <= 0xFFFB) ||
           (code_point >= 0xE0000 && code_point <= 0xE007F);
}

static const char *entity_for(UChar32 code_point)
{
    switch (code_point) {
    case '&':
        return "&amp;";
    case '<':
        return "&lt;";
    case '>':
        return "&gt;";
    case '"':
        return "&quot;";
    case '\'':
        return "&#39;";
    default:
        return NULL;
    }
}

static bool stands_for_itself(const struct writer *writer, UChar32 code_point)
{
    if (code_point >= ' ' && code_point <= '~')
        return !writer->html || !entity_for(code_point);
    return code_point == '\t' || (code_point >= 0 && !words_is_unsafe((uint32_t)code_point) &&
                                  !is_invisible((uint32_t)code_point));
}

static void spell_out(struct writer *writer, const char *prefix, uint32_t value, size_t digits)
{
    char hex[8];
    size_t start = sizeof hex;
    for (; value > 0 || sizeof hex - start < digits; value >>= 4)
        hex[--start] = "0123456789ABCDEF"[value & 15];
    writer_put(writer, writer->html ? "<span class=\"cbind-escape\">&lt;" : "<");
    writer_put(writer, prefix);
    put_bytes(writer, hex + start, sizeof hex - start);
    writer_put(writer, writer->html ? "&gt;</span>" : ">");
}

/* A negative code point stands for bytes that are not UTF-8. */
static void put_substitute(struct writer *writer, UChar32 code_point, cbind_bytes bytes)
{
    const char *entity = entity_for(code_point);
    if (entity)
        writer_put(writer, entity);
    else if (code_point >= 0)
        spell_out(writer, "U+", (uint32_t)code_point, 4);
    for (size_t i = 0; code_point < 0 && i < bytes.size; i++)
        spell_out(writer, "0x", bytes.data[i], 2);
    /* HTML cannot hold a NUL. Inside `bdi`, a bidi control reorders nothing around it. */
    if (writer->keeps_characters && !entity && code_point > 0) {
        writer_put(writer, "<bdi " SOURCE_ATTRIBUTES ">");
        put_bytes(writer, bytes.data, bytes.size);
        writer_put(writer, "</bdi>");
    }
}

size_t writer_escape_lines(struct writer *writer, cbind_bytes text, size_t enough,
                           const char *line_break)
{
    size_t end = smaller(text.size, enough);
    size_t shown = 0;
    size_t at = 0;
    while (at < end && !writer->failed) {
        size_t start = at;
        UChar32 code_point;
        U8_NEXT(text.data, at, text.size, code_point);
        if (stands_for_itself(writer, code_point))
            continue;
        put_bytes(writer, text.data + shown, start - shown);
        if (line_break && (code_point == '\n' || code_point == '\r')) {
            at += code_point == '\r' && at < text.size && text.data[at] == '\n';
            writer_put(writer, line_break);
        } else {
            put_substitute(writer, code_point, (cbind_bytes){text.data + start, at - start});
        }
        shown = at;
    }
    if (at > shown)
        put_bytes(writer, text.data + shown, at - shown);
    return at;
}

void writer_escape_string(struct writer *writer, const char *string)
{
    writer_escape_lines(writer, span_of_string(string), SIZE_MAX, NULL);
}
