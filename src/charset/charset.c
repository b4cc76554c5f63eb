#include "charset/charset.h"

#include <errno.h>
#include <iconv.h>
#include <stdatomic.h>
#include <unicode/utf8.h>

#define ROW(name, kind, fallback, labels)                                                          \
    {                                                                                              \
        name, kind, " " labels " ", fallback                                                       \
    }
#define PLAIN(name, labels) ROW(name, CHARSET_ASCII, NULL, labels)
#define EITHER(name, fallback, labels) ROW(name, CHARSET_ASCII, fallback, labels)
#define ISO_8859(n, more) PLAIN("ISO-8859-" #n, "iso-8859-" #n " iso8859-" #n more)
#define WINDOWS(n) "windows-" #n " cp" #n " cp-" #n " x-cp" #n " win-" #n
#define DOS(n) PLAIN("CP" #n, "ibm" #n " cp" #n " cp-" #n)

/*
 * Only these reach iconv: a stranger's label must not choose code for us to load. Where mailers
 * send a larger charset under a smaller one's label, it is read as the larger, as readers do.
 */
static const struct charset charsets[] = {
    ROW("UTF-8", CHARSET_UTF8, NULL,
        "utf-8 utf8 us-ascii ascii us ansi-x3.4-1968 iso646-us 646 cp65001 unicode-1-1-utf-8 "
        "unknown-8bit x-unknown default"),
    EITHER(
        "CP1252", "ISO-8859-1",
        WINDOWS(
            1252) " iso-8859-1 iso8859-1 iso88591 iso-8859-1:1987 8859-1 latin1 latin-1 l1 cp819"),
    EITHER("CP1254", "ISO-8859-9", WINDOWS(1254) " iso-8859-9 iso8859-9 latin5"),
    ISO_8859(2, " latin2 latin-2"),
    ISO_8859(3, " latin3"),
    ISO_8859(4, " latin4"),
    ISO_8859(5, " cyrillic"),
    ISO_8859(6, " iso-8859-6-i iso-8859-6-e arabic asmo-708"),
    ISO_8859(7, " greek"),
    ISO_8859(8, " iso-8859-8-i iso-8859-8-e hebrew"),
    ISO_8859(10, " latin6"),
    ISO_8859(13, " latin7"),
    ISO_8859(14, " latin8"),
    ISO_8859(15, " iso885915 latin9 latin-9"),
    ISO_8859(16, " latin10"),
    PLAIN("CP874", "tis-620 tis620 iso-8859-11 iso8859-11 dos-874 " WINDOWS(874)),
    PLAIN("CP1250", WINDOWS(1250)),
    PLAIN("CP1251", WINDOWS(1251)),
    PLAIN("CP1253", WINDOWS(1253)),
    PLAIN("CP1255", WINDOWS(1255)),
    PLAIN("CP1256", WINDOWS(1256)),
    PLAIN("CP1257", WINDOWS(1257)),
    PLAIN("CP1258", WINDOWS(1258)),
    DOS(437),
    DOS(775),
    DOS(850),
    DOS(852),
    DOS(855),
    DOS(857),
    DOS(858),
    DOS(862),
    DOS(866),
    PLAIN("KOI8-R", "koi8-r koi8r koi8 cskoi8r"),
    PLAIN("KOI8-U", "koi8-u koi8u"),
    PLAIN("KOI8-RU", "koi8-ru"),
    PLAIN("MACINTOSH", "macintosh mac macroman mac-roman x-mac-roman"),
    PLAIN("MAC-CYRILLIC", "x-mac-cyrillic mac-cyrillic maccyrillic x-mac-ukrainian"),
    PLAIN("MAC-CENTRALEUROPE", "x-mac-ce mac-centraleurope"),
    PLAIN("HP-ROMAN8", "hp-roman8 roman8"),
    EITHER("GB18030", "GBK",
           WINDOWS(936) " gb2312 gb-2312 gb-2312-80 csgb2312 gbk x-gbk gb18030 euc-cn x-euc-cn "
                        "chinese ms936"),
    EITHER("BIG5", "BIG5-HKSCS", WINDOWS(950) " big5 big-5 cn-big5 csbig5 x-x-big5"),
    PLAIN("BIG5-HKSCS", "big5-hkscs big5hkscs"),
    PLAIN("EUC-TW", "euc-tw x-euc-tw"),
    EITHER("CP949", "EUC-KR",
           WINDOWS(949) " euc-kr euckr ks-c-5601-1987 ks-c-5601-1989 ks-c-5601 ksc5601 ksc-5601 "
                        "korean uhc ms949 x-windows-949"),
    PLAIN("CP932", "shift-jis sjis x-sjis ms-kanji csshiftjis windows-31j ms932 " WINDOWS(932)),
    EITHER("EUC-JP", "EUC-JP-MS", "euc-jp eucjp x-euc-jp cp51932"),
    ROW("ISO-2022-JP-2", CHARSET_ESCAPED, "ISO-2022-JP-3",
        "iso-2022-jp iso2022-jp csiso2022jp iso-2022-jp-1 iso-2022-jp-2 cp50220 cp50221"),
    ROW("ISO-2022-JP-3", CHARSET_ESCAPED, NULL, "iso-2022-jp-3 iso-2022-jp-2004"),
    ROW("ISO-2022-KR", CHARSET_SHIFTED, NULL, "iso-2022-kr csiso2022kr"),
    ROW("UTF-7", CHARSET_UTF7, NULL, "utf-7 utf7 unicode-1-1-utf-7"),
    ROW("UTF-16BE", CHARSET_WIDE, NULL, "utf-16be utf-16-be"),
    ROW("UTF-16LE", CHARSET_WIDE, NULL, "utf-16le utf-16-le"),
    ROW("UTF-32BE", CHARSET_WIDE, NULL, "utf-32be utf-32-be"),
    ROW("UTF-32LE", CHARSET_WIDE, NULL, "utf-32le utf-32-le"),
};

enum direction { FROM_CHARSET, FROM_FALLBACK, TO_CHARSET, DIRECTION_COUNT };

/*
 * Converters between uses. Opening one takes a lock of the C library's, and closing the last one
 * unloads its module, so that the next message would read it from disk again.
 */
#define SPARES 4
static _Atomic(iconv_t) spares[COUNT_OF(charsets)][DIRECTION_COUNT][SPARES];

static const struct charset *find_listed(const char *spaced_label)
{
    for (size_t i = 0; i < COUNT_OF(charsets); i++) {
        if (strstr(charsets[i].labels, spaced_label))
            return &charsets[i];
    }
    return NULL;
}

static const struct charset *find_by_mark(cbind_bytes content, cbind_bytes big_endian_mark,
                                          const char *big_endian, const char *little_endian)
{
    if (content.size == 0)
        return find_listed(big_endian);
    if (content.size < big_endian_mark.size)
        return NULL;
    if (memcmp(content.data, big_endian_mark.data, big_endian_mark.size) == 0)
        return find_listed(big_endian);
    for (size_t i = 0; i < big_endian_mark.size; i++) {
        if (content.data[i] != big_endian_mark.data[big_endian_mark.size - 1 - i])
            return NULL;
    }
    return find_listed(little_endian);
}

const struct charset *charset_find(cbind_bytes label, cbind_bytes content)
{
    static const uint8_t mark[] = {0, 0, 0xfe, 0xff};
    if (label.size == 0)
        return &charsets[0];
    if (label.size > CHARSET_LABEL_MAX)
        return NULL;
    char spaced[CHARSET_LABEL_MAX + 3] = " ";
    for (size_t i = 0; i < label.size; i++) {
        if (label.data[i] <= ' ')
            return NULL;
        spaced[i + 1] = (char)(label.data[i] == '_' ? '-' : lower_case(label.data[i]));
    }
    spaced[label.size + 1] = ' ';
    if (strstr(" utf-16 utf16 unicode ucs-2 iso-10646-ucs-2 ", spaced))
        return find_by_mark(content, (cbind_bytes){mark + 2, 2}, " utf-16be ", " utf-16le ");
    if (strstr(" utf-32 utf32 ucs-4 ", spaced))
        return find_by_mark(content, (cbind_bytes){mark, 4}, " utf-32be ", " utf-32le ");
    return find_listed(spaced);
}

/* NULL, with errno, on failure. */
static iconv_t take_converter(const struct charset *charset, enum direction direction)
{
    for (size_t i = 0; i < SPARES; i++) {
        iconv_t spare = atomic_exchange(&spares[charset - charsets][direction][i], NULL);
        if (spare)
            return spare;
    }
    const char *name = direction == FROM_FALLBACK ? charset->fallback : charset->name;
    iconv_t opened =
        direction == TO_CHARSET ? iconv_open(name, "UTF-8") : iconv_open("UTF-8", name);
    return opened == (iconv_t)-1 ? NULL : opened;
}

static void return_converter(const struct charset *charset, enum direction direction,
                             iconv_t converter)
{
    iconv(converter, NULL, NULL, NULL, NULL);
    for (size_t i = 0; i < SPARES && converter; i++)
        converter = atomic_exchange(&spares[charset - charsets][direction][i], converter);
    if (converter)
        iconv_close(converter);
}

static enum mail_reason run_converter(iconv_t converter, cbind_bytes text, struct buffer *out)
{
    char *in = (char *)text.data;
    size_t left = text.size;
    /* The last round flushes a character that the converter held back. */
    for (bool flushed = false; !flushed;) {
        if (!buffer_reserve(out, left + left / 2 + 16))
            return MAIL_NO_MEMORY;
        char *next = (char *)out->data + out->size;
        size_t room = out->capacity - out->size;
        flushed = left == 0;
        size_t result = iconv(converter, flushed ? NULL : &in, &left, &next, &room);
        out->size = out->capacity - room;
        if (result == (size_t)-1 && errno != E2BIG)
            return MAIL_UNDECODABLE;
    }
    return MAIL_OK;
}

static enum mail_reason convert(const struct charset *charset, enum direction direction,
                                cbind_bytes text, struct buffer *out)
{
    /* A listed charset that will not open is a fault of this machine, never of the message. */
    iconv_t converter = take_converter(charset, direction);
    if (!converter)
        return errno == ENOMEM ? MAIL_NO_MEMORY : MAIL_INTERNAL;
    enum mail_reason reason = run_converter(converter, text, out);
    return_converter(charset, direction, converter);
    return reason;
}

enum mail_reason charset_decode(const struct charset *charset, cbind_bytes *text,
                                struct buffer *room)
{
    if (charset->kind == CHARSET_UTF8 ||
        (charset->kind == CHARSET_ASCII && charset_is_ascii(*text)))
        return MAIL_OK;
    enum mail_reason reason = convert(charset, FROM_CHARSET, *text, room);
    if (reason == MAIL_UNDECODABLE && charset->fallback) {
        room->size = 0;
        reason = convert(charset, FROM_FALLBACK, *text, room);
    }
    if (reason == MAIL_OK)
        *text = span_of_buffer(room);
    return reason;
}

enum mail_reason charset_decode_checked(const struct charset *charset, cbind_bytes *text,
                                        struct buffer *room)
{
    if (!charset || charset->kind == CHARSET_UTF7 ||
        (charset->kind == CHARSET_UTF8 && !charset_is_utf8(*text)))
        return MAIL_UNDECODABLE;
    return charset_decode(charset, text, room);
}

enum mail_reason charset_encode(const struct charset *charset, cbind_bytes text, struct buffer *out)
{
    if (charset->kind == CHARSET_WIDE || charset->kind == CHARSET_UTF7)
        return convert(charset, TO_CHARSET, text, out);
    return buffer_append(out, text.data, text.size) ? MAIL_OK : MAIL_NO_MEMORY;
}

const char *charset_reset(const struct charset *charset)
{
    if (charset->kind == CHARSET_ESCAPED)
        return "\033(B";
    return charset->kind == CHARSET_SHIFTED ? "\017" : NULL;
}

static size_t ascii_prefix(cbind_bytes text)
{
    size_t size = 0;
    for (uint64_t words[4]; text.size - size >= sizeof words; size += sizeof words) {
        memcpy(words, text.data + size, sizeof words);
        if ((words[0] | words[1] | words[2] | words[3]) & 0x8080808080808080)
            break;
    }
    while (size < text.size && text.data[size] < 0x80)
        size++;
    return size;
}

bool charset_is_ascii(cbind_bytes text)
{
    return ascii_prefix(text) == text.size;
}

bool charset_is_utf8(cbind_bytes text)
{
    const uint8_t *end = span_end(text);
    for (const uint8_t *at = text.data; at < end;) {
        if (*at < 0x80) {
            at += ascii_prefix(span(at, end));
            continue;
        }
        int32_t used = 0;
        int32_t available = (int32_t)smaller((size_t)(end - at), U8_MAX_LENGTH);
        UChar32 character;
        U8_NEXT(at, used, available, character);
        if (character < 0)
            return false;
        at += used;
    }
    return true;
}
