#include "charset/charset.h"

#include <stdatomic.h>

#include "charset/convert.h"
#include "charset/table.h"
#include "util/bom.h"

enum direction { FROM_CHARSET, FROM_FALLBACK, TO_CHARSET, DIRECTION_COUNT };

/*
 * Converters between uses. Opening one takes a lock of the C library's, and closing the last one
 * unloads its module, so that the next message would read it from disk again.
 */
#define SPARES 4
static _Atomic(iconv_t) spares[CHARSET_COUNT][DIRECTION_COUNT][SPARES];

const struct charset *charset_find(cbind_bytes label, cbind_bytes content)
{
    const struct charset *row = charset_row_of_label(label);
    if (!row || row->kind != CHARSET_BY_BOM)
        return row;
    /* RFC 2781, section 4.3: big-endian is the default. Readers keep to it only in empty text. */
    if (content.size == 0)
        return charset_row_of_label(
            span_of_string(strcmp(row->name, "utf-16") == 0 ? "utf-16be" : "utf-32be"));
    const struct bom *bom = bom_find(content, row->name);
    return bom ? charset_row_of_label(span_of_string(bom->name)) : NULL;
}

static const char *iconv_name(const struct charset *charset, enum direction direction)
{
    if (direction == FROM_FALLBACK)
        return charset->fallback;
    return direction == FROM_CHARSET && charset->mail ? charset->mail : charset->name;
}

static iconv_t open_converter(const struct charset *charset, enum direction direction)
{
    const char *name = iconv_name(charset, direction);
    return direction == TO_CHARSET ? convert_open(name, "utf-8") : convert_open("utf-8", name);
}

static enum charset_status convert_whole(const struct charset *charset, enum direction direction,
                                         cbind_bytes text, cbind_write_fn write, void *arg)
{
    _Atomic(iconv_t) *spare = spares[charset - charsets][direction];
    iconv_t converter = NULL;
    for (size_t i = 0; i < SPARES && !converter; i++)
        converter = atomic_exchange(&spare[i], NULL);
    if (!converter)
        converter = open_converter(charset, direction);
    if (!converter)
        return CHARSET_UNAVAILABLE;

    const char *from = direction == TO_CHARSET ? "utf-8" : iconv_name(charset, direction);
    enum convert_outcome outcome = convert_pinned(converter, from, &text, write, arg);
    if (outcome == CONVERT_DONE)
        outcome = convert(converter, NULL, write, arg);

    iconv(converter, NULL, NULL, NULL, NULL);
    for (size_t i = 0; i < SPARES && converter; i++)
        converter = atomic_exchange(&spare[i], converter);
    if (converter)
        iconv_close(converter);
    if (outcome == CONVERT_STOPPED)
        return CHARSET_NO_MEMORY;
    return outcome == CONVERT_DONE ? CHARSET_OK : CHARSET_INVALID;
}

enum charset_status charset_decode(const struct charset *charset, cbind_bytes *text,
                                   struct buffer *room)
{
    if (charset->kind == CHARSET_UTF8 ||
        (charset->kind == CHARSET_ASCII && charset_is_ascii(*text)))
        return CHARSET_OK;
    if (!buffer_reserve(room, text->size + text->size / 2))
        return CHARSET_NO_MEMORY;
    enum charset_status status = convert_whole(charset, FROM_CHARSET, *text, buffer_write, room);
    if (status == CHARSET_INVALID && charset->fallback) {
        room->size = 0;
        status = convert_whole(charset, FROM_FALLBACK, *text, buffer_write, room);
    }
    if (status == CHARSET_OK)
        *text = span_of_buffer(room);
    return status;
}

enum charset_status charset_decode_checked(const struct charset *charset, cbind_bytes *text,
                                           struct buffer *room)
{
    if (!charset || charset->kind == CHARSET_UTF7 ||
        (charset->kind == CHARSET_UTF8 && !cbind_utf8_valid(*text)))
        return CHARSET_INVALID;
    return charset_decode(charset, text, room);
}

/* Readers also differ on the C1 controls: for some, those codes are the characters of Windows. */
static bool has_disputed(const struct charset *charset, cbind_bytes text)
{
    for (size_t length = 0; text.size > 0; cbind_bytes_skip(&text, length)) {
        int32_t character = cbind_utf8_decode(text.data, text.size, &length);
        if (character == CBIND_UTF8_INVALID || (character >= 0x80 && character <= 0x9F) ||
            cbind_in_ranges(character, charset->disputed, charset->disputed_count))
            return true;
    }
    return false;
}

/*
 * The whole rule, without a second conversion, for the usual charsets of single bytes. In those no
 * character has two codes, and only the codes 80 to 9F are read in different ways.
 */
static bool has_disputed_byte(const struct charset *charset, cbind_bytes bytes, cbind_bytes text)
{
    const uint8_t *end = span_end(text);
    for (const uint8_t *at = text.data; (at = find_byte(at, end, 0xC2)) < end; at++) {
        if (at[1] <= 0x9F)
            return true;
    }
    bool found = false;
    for (size_t i = 0; charset->mail && i < bytes.size; i++)
        found |= (bytes.data[i] & 0xE0) == 0x80;
    return found;
}

/*
 * Each text has one spelling in the registered charset. Comparing with it finds idle shift
 * sequences, second codes for a character, and codes of a larger charset. The encoders of
 * GB 18030 differ between C libraries, so there it is only the fallback that is ruled out.
 */
static enum charset_status check_round_trip(const struct charset *charset, cbind_bytes bytes,
                                            cbind_bytes text)
{
    bool decodes = strcmp(charset->name, "gb18030") == 0;
    cbind_bytes expected = decodes ? text : bytes;
    enum charset_status status = convert_whole(charset, decodes ? FROM_CHARSET : TO_CHARSET,
                                               decodes ? bytes : text, convert_compare, &expected);
    if (status == CHARSET_UNAVAILABLE)
        return status;
    return status == CHARSET_OK && expected.size == 0 ? CHARSET_OK : CHARSET_INVALID;
}

enum charset_status charset_check_agreed(cbind_bytes label, cbind_bytes bytes, cbind_bytes text)
{
    const struct charset *row = charset_row_of_label(label);
    if (!row || !charset_label_is_agreed(row, label))
        return CHARSET_INVALID;
    if (row->kind == CHARSET_UTF8 && !row->disputed)
        return CHARSET_OK;
    bool is_ascii =
        (row->kind == CHARSET_ASCII || row->kind == CHARSET_UTF8) && charset_is_ascii(bytes);
    if (is_ascii && !(row->disputed && row->disputed[0].first < 0x80))
        return CHARSET_OK;
    if (!row->disputed && (strstr(row->name, "iso-8859-") || strstr(row->name, "windows-")))
        return has_disputed_byte(row, bytes, text) ? CHARSET_INVALID : CHARSET_OK;
    const struct charset *charset = charset_find(label, bytes);
    if (!charset || has_disputed(charset, charset == row ? text : span_skip_utf8_bom(text)))
        return CHARSET_INVALID;
    return is_ascii ? CHARSET_OK : check_round_trip(charset, bytes, text);
}

bool charset_disputes_only_ideographs(cbind_bytes label, cbind_bytes bytes, cbind_bytes text)
{
    if (!span_is(label, "gb18030"))
        return false;
    /* They are the row's only disputed characters beyond the Basic Multilingual Plane. */
    struct charset row = *charset_row_of_label(label);
    while (row.disputed[row.disputed_count - 1].first > 0xFFFF)
        row.disputed_count--;
    return !has_disputed(&row, text) &&
           check_round_trip(charset_row_of_label(label), bytes, text) == CHARSET_OK;
}

enum charset_status charset_encode(const struct charset *charset, cbind_bytes text,
                                   struct buffer *out)
{
    if (charset->kind == CHARSET_WIDE || charset->kind == CHARSET_UTF7)
        return convert_whole(charset, TO_CHARSET, text, buffer_write, out);
    return buffer_append(out, text.data, text.size) ? CHARSET_OK : CHARSET_NO_MEMORY;
}

const char *charset_reset(const struct charset *charset)
{
    if (charset->kind == CHARSET_ESCAPED)
        return "\033(B";
    return charset->kind == CHARSET_SHIFTED ? "\017" : NULL;
}

bool charset_is_ascii(cbind_bytes text)
{
    size_t at = 0;
    for (uint64_t words[4]; text.size - at >= sizeof words; at += sizeof words) {
        memcpy(words, text.data + at, sizeof words);
        if ((words[0] | words[1] | words[2] | words[3]) & 0x8080808080808080)
            return false;
    }
    while (at < text.size && text.data[at] < 0x80)
        at++;
    return at == text.size;
}

static bool can_open(const struct charset *charset, enum direction direction)
{
    if (!iconv_name(charset, direction))
        return true;
    iconv_t converter = open_converter(charset, direction);
    return converter && iconv_close(converter) == 0;
}

size_t charset_count_unavailable(const char **first)
{
    size_t count = 0;
    for (const struct charset *row = charsets; row < charsets + CHARSET_COUNT; row++) {
        bool opens = can_open(row, FROM_CHARSET) && can_open(row, FROM_FALLBACK) &&
                     can_open(row, TO_CHARSET);
        if (!opens && count++ == 0)
            *first = row->name;
    }
    return count;
}
