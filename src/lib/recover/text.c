#include "lib/recover/text.h"

#include <unicode/uchar.h>

struct cbind_char cbind_char_at(cbind_bytes text, size_t at)
{
    struct cbind_char character = {0};
    if (at < text.size) {
        character.code = cbind_utf8_decode(text.data + at, text.size - at, &character.size);
        character.class = cbind_char_class(character.code);
    }
    return character;
}

struct cbind_char cbind_char_before(cbind_bytes text, size_t at)
{
    if (at == 0)
        return (struct cbind_char){0};
    size_t start = at - 1;
    while (start > 0 && at - start < U8_MAX_LENGTH && U8_IS_TRAIL(text.data[start]))
        start--;
    struct cbind_char character = cbind_char_at(text, start);
    if (start + character.size == at)
        return character;
    return (struct cbind_char){.code = CBIND_UTF8_INVALID, .size = 1};
}

const char *cbind_char_typed(struct cbind_char character)
{
    if (character.class == CBIND_CHAR_FOLDED)
        return cbind_char_folded(character.code);
    if (character.class != CBIND_CHAR_DASH || character.code == '-')
        return NULL;
    if (character.code == CBIND_EM_DASH)
        return "---";
    return character.code == CBIND_EN_DASH ? "--" : "-";
}

size_t cbind_text_line_start(cbind_bytes text, size_t at)
{
    while (at > 0 && !cbind_is_line_end(text.data[at - 1]))
        at--;
    return at;
}

size_t cbind_text_line_end(cbind_bytes text, size_t at)
{
    while (at < text.size && !cbind_is_line_end(text.data[at]))
        at++;
    return at;
}

static bool is_crlf_at(cbind_bytes text, size_t at)
{
    return at + 1 < text.size && text.data[at] == '\r' && text.data[at + 1] == '\n';
}

size_t cbind_text_next_line(cbind_bytes text, size_t line_end)
{
    return line_end + (line_end < text.size) + is_crlf_at(text, line_end);
}

static size_t columns_of(int32_t code)
{
    if (code < 0x300)
        return 1;
    if (u_charType(code) == U_NON_SPACING_MARK)
        return 0;
    int32_t width = u_getIntPropertyValue(code, UCHAR_EAST_ASIAN_WIDTH);
    return width == U_EA_WIDE || width == U_EA_FULLWIDTH ? 2 : 1;
}

size_t cbind_text_columns(cbind_bytes line)
{
    size_t columns = 0;
    for (size_t at = 0, size = 0; at < line.size; at += size)
        columns += columns_of(cbind_utf8_decode(line.data + at, line.size - at, &size));
    return columns;
}

static struct cbind_prefix prefix_up_to(cbind_bytes line, size_t depth_max)
{
    struct cbind_prefix prefix = {.bytes.data = line.data};
    while (prefix.depth < depth_max) {
        struct cbind_char character = cbind_char_at(line, prefix.bytes.size);
        if (character.code == '>')
            prefix.depth++;
        else if (!cbind_char_is_blank(character) || cbind_is_line_end(character.code))
            break;
        prefix.bytes.size += character.size;
        if (character.class != CBIND_CHAR_WHITE || character.code == '\f')
            prefix.indent_start = prefix.bytes.size;
    }
    return prefix;
}

struct cbind_prefix cbind_prefix_of(cbind_bytes line)
{
    return prefix_up_to(line, SIZE_MAX);
}

/* Tools differ in the spaces between marks, so only what follows the last one is compared. */
cbind_bytes cbind_prefix_remove(struct cbind_prefix prefix, cbind_bytes line)
{
    cbind_bytes_skip(&line, prefix_up_to(line, prefix.depth).bytes.size);
    for (size_t at = prefix.indent_start;;) {
        struct cbind_char wanted = cbind_char_at(prefix.bytes, at);
        struct cbind_char found = cbind_char_at(line, 0);
        if (wanted.class != CBIND_CHAR_WHITE || found.class != CBIND_CHAR_WHITE)
            return line;
        at += wanted.size;
        cbind_bytes_skip(&line, found.size);
    }
}

bool cbind_text_is_blank(cbind_bytes lines, size_t depth)
{
    for (size_t at = 0; at < lines.size; at++) {
        struct cbind_prefix prefix = cbind_prefix_of(cbind_text_part(lines, at, lines.size));
        at += prefix.bytes.size;
        if (prefix.depth > depth || (at < lines.size && !cbind_is_line_end(lines.data[at])))
            return false;
    }
    return true;
}
