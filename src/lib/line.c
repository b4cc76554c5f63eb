#include "lib/line.h"

#include "lib/utf8.h"

static const struct cbind_range dashes[] = {
    {'-', '-'},       {0x00AD, 0x00AD}, {0x02D7, 0x02D7}, {0x058A, 0x058A}, {0x05BE, 0x05BE},
    {0x2010, 0x2015}, {0x2043, 0x2043}, {0x2212, 0x2212}, {0x2500, 0x2501}, {0x2E3A, 0x2E3B},
    {0x30FC, 0x30FC}, {0xFE58, 0xFE58}, {0xFE63, 0xFE63}, {0xFF0D, 0xFF0D},
};

/* White space, invisible characters including the BOM, and the > that quotes a line in mail. */
static const struct cbind_range blanks[] = {
    {'\t', '\r'},     {' ', ' '},       {'>', '>'},       {0x00A0, 0x00A0}, {0x2000, 0x200F},
    {0x2028, 0x202F}, {0x205F, 0x2069}, {0x3000, 0x3000}, {0xFEFF, 0xFEFF},
};

bool cbind_is_dashlike(int32_t character)
{
    return CBIND_IN_RANGES(character, dashes);
}

size_t cbind_line_ending_size(const uint8_t *data, size_t size)
{
    if (size == 0 || data[size - 1] != '\n')
        return 0;
    return size > 1 && data[size - 2] == '\r' ? 2 : 1;
}

bool cbind_equal_ignoring_case(const void *text, size_t size, const char *lower_case)
{
    const uint8_t *bytes = text;
    if (size != strlen(lower_case))
        return false;
    for (size_t i = 0; i < size; i++)
        if ((bytes[i] >= 'A' && bytes[i] <= 'Z' ? bytes[i] | 0x20 : bytes[i]) != lower_case[i])
            return false;
    return true;
}

/* Skips blanks and dashes, and tells whether there was a dash. */
static bool skip_blanks_and_dashes(cbind_bytes *rest)
{
    bool dashed = false;
    while (rest->size > 0) {
        size_t length = 0;
        int32_t character = cbind_utf8_decode(rest->data, rest->size, &length);
        if (cbind_is_dashlike(character))
            dashed = true;
        else if (!CBIND_IN_RANGES(character, blanks))
            break;
        cbind_bytes_skip(rest, length);
    }
    return dashed;
}

static bool skip_delimiter_word(cbind_bytes *rest, const char *word)
{
    size_t size = strlen(word);
    if (rest->size < size || !cbind_equal_ignoring_case(rest->data, size, word))
        return false;
    cbind_bytes_skip(rest, size);
    return true;
}

bool cbind_line_is_lookalike(cbind_bytes line)
{
    if (line.size > CBIND_LOOKALIKE_MAX || cbind_bytes_are(line, CBIND_START_LINE) ||
        cbind_bytes_are(line, CBIND_END_LINE))
        return false;
    if (!skip_blanks_and_dashes(&line) ||
        !(skip_delimiter_word(&line, "begin") || skip_delimiter_word(&line, "end")))
        return false;
    skip_blanks_and_dashes(&line);
    if (!skip_delimiter_word(&line, "content"))
        return false;
    skip_blanks_and_dashes(&line);
    return skip_delimiter_word(&line, "binding") && skip_blanks_and_dashes(&line) && line.size == 0;
}

bool cbind_is_printable(const void *text, size_t size)
{
    const uint8_t *bytes = text;
    for (size_t i = 0; i < size; i++)
        if (bytes[i] < 0x20 || bytes[i] > 0x7E)
            return false;
    return true;
}

bool cbind_is_header_name(const void *name, size_t size)
{
    return size > 0 && cbind_is_printable(name, size) && !memchr(name, ' ', size) &&
           !memchr(name, ':', size);
}

bool cbind_line_is_header(cbind_bytes line)
{
    const uint8_t *colon = memchr(line.data, ':', line.size);
    if (!colon)
        return false;
    size_t name_size = (size_t)(colon - line.data);
    return cbind_is_header_name(line.data, name_size) && name_size + 1 < line.size &&
           colon[1] == ' ' && cbind_is_printable(colon, line.size - name_size);
}

size_t cbind_header_lines_size(const cbind_header *headers, size_t count)
{
    size_t size = 0;
    for (size_t i = 0; i < count; i++)
        size += strlen(headers[i].name) + strlen(": ") + strlen(headers[i].value) + strlen("\n");
    return size;
}
