#include "charset/table.h"

#include <ctype.h>

#define DISPUTED(...)                                                                              \
    .disputed = (const struct cbind_range[]){__VA_ARGS__},                                         \
    .disputed_count = COUNT_OF(((const struct cbind_range[]){__VA_ARGS__}))
#define BEYOND_ASCII DISPUTED({0x80, 0x10FFFF})

#define ISO_8859(n, more) "iso-8859-" #n, "iso-8859-" #n " iso8859-" #n more
#define CODE_PAGE(n) "cp-" #n " x-cp" #n " win-" #n
#define WINDOWS(n) "windows-" #n, "windows-" #n " cp" #n, CODE_PAGE(n)
#define DOS(n) "cp" #n, "ibm" #n " cp" #n, .aliases = "cp-" #n
#define WIDE(bits, order, more)                                                                    \
    "utf-" #bits #order, "utf-" #bits #order, "utf-" #bits "-" #order,                             \
        .kind = CHARSET_WIDE, .spellings = "utf" #bits #order " " more, DISPUTED({0xFEFF, 0xFEFF})

/*
 * Mail opens only the converters named here, so a stranger's label cannot choose code for us to
 * load. Signed mail depends on every column but `spellings` and `text`: a change in the others,
 * even one more alias, changes the digest of mail that is already signed.
 */
const struct charset charsets[] = {
    {"utf-8", "utf-8 utf8", "cp65001 unicode-1-1-utf-8", .kind = CHARSET_UTF8,
     .spellings = "utf8 utf8sig utf8bom utf8mb4 cp65001 unicode11utf8"},
    {"us-ascii", "us-ascii ascii us ansi_x3.4-1968", "iso646-us 646 unknown-8bit x-unknown default",
     .kind = CHARSET_UTF8, BEYOND_ASCII},
    {ISO_8859(1, " iso_8859-1:1987 latin1 l1 cp819"), "iso88591 8859-1 latin-1", .mail = "cp1252",
     .fallback = "iso-8859-1", .spellings = "latin1"},
    {WINDOWS(1252), .fallback = "iso-8859-1", .spellings = "windows1252 win1252"},
    {ISO_8859(2, " latin2"), "latin-2", .spellings = "latin2"},
    {ISO_8859(3, " latin3"), .aliases = NULL},
    {ISO_8859(4, " latin4"), .aliases = NULL},
    {ISO_8859(5, " cyrillic"), .aliases = NULL},
    {ISO_8859(6, " arabic asmo-708"), .aliases = "iso-8859-6-i iso-8859-6-e"},
    {ISO_8859(7, " greek"), .aliases = NULL},
    {ISO_8859(8, " hebrew"), "iso-8859-8-i iso-8859-8-e", .spellings = "iso88598i"},
    {ISO_8859(9, " latin5"), .mail = "cp1254", .fallback = "iso-8859-9"},
    {ISO_8859(10, " latin6"), .aliases = NULL},
    {ISO_8859(13, ""), .aliases = "latin7"},
    {ISO_8859(14, ""), .aliases = "latin8"},
    {ISO_8859(15, ""), "iso885915 latin9 latin-9", .spellings = "latin9"},
    {ISO_8859(16, ""), .aliases = "latin10"},
    {"tis-620", "tis-620 tis620 iso-8859-11 iso8859-11", .mail = "cp874"},
    {"cp874", "cp874", .aliases = "windows-874 dos-874 " CODE_PAGE(874)},
    {WINDOWS(1250), .spellings = "windows1250 win1250"},
    {WINDOWS(1251), .spellings = "windows1251 win1251"},
    {WINDOWS(1253), .fallback = NULL},
    {WINDOWS(1254), .fallback = "iso-8859-9"},
    {WINDOWS(1255), DISPUTED({0xFB1D, 0xFB4E})}, /* iconv alone joins letters and marks */
    {WINDOWS(1256), .fallback = NULL},
    {WINDOWS(1257), .fallback = NULL},
    {WINDOWS(1258), BEYOND_ASCII}, /* likewise */
    {DOS(437)},
    {DOS(775)},
    {DOS(850)},
    {DOS(852)},
    {DOS(855)},
    {DOS(857)},
    {DOS(858)},
    {DOS(862)},
    {DOS(866)},
    {"koi8-r", "koi8-r cskoi8r", "koi8r koi8", .spellings = "koi8r"},
    {"koi8-u", "koi8-u", "koi8u", .spellings = "koi8u"},
    {"koi8-ru", .aliases = "koi8-ru"},
    {"macintosh", "macintosh", "mac macroman mac-roman x-mac-roman", .spellings = "macroman",
     DISPUTED({0x394, 0x394}, {0x3A9, 0x3A9}, {0x20AC, 0x20AC}, {0xE01E, 0xE01E})},
    {"mac-cyrillic", "mac-cyrillic maccyrillic", "x-mac-cyrillic x-mac-ukrainian",
     .spellings = "maccyrillic", DISPUTED({0xA4, 0xA4}, {0x490, 0x491})},
    {"mac-centraleurope", .aliases = "x-mac-ce mac-centraleurope"},
    {"hp-roman8", .labels = "hp-roman8 roman8"},
    {"euc-cn", "gb2312 euc-cn", "gb-2312 gb-2312-80 csgb2312 x-euc-cn chinese", .mail = "gb18030",
     .fallback = "gbk", .spellings = "gb2312", .text = "gbk"},
    {"gbk", "gbk cp936 ms936", "x-gbk windows-936 " CODE_PAGE(936), .mail = "gb18030",
     .fallback = "gbk", .spellings = "gbk", DISPUTED({0x20AC, 0x20AC})},
    {"gb18030", "gb18030", .fallback = "gbk",
     DISPUTED({0x1E3F, 0x1E3F}, {0x9FB4, 0x9FBB}, {0xE5E5, 0xE5E5}, {0xE78D, 0xE796},
              {0xE7C7, 0xE7C7}, {0xE815, 0xE864}, {0xFE10, 0xFE19}, {0x20087, 0x20087},
              {0x20089, 0x20089}, {0x200CC, 0x200CC}, {0x215D7, 0x215D7}, {0x2298F, 0x2298F},
              {0x241FE, 0x241FE})},
    {"big5", "big5 cp950", "big-5 cn-big5 csbig5 x-x-big5 windows-950 " CODE_PAGE(950),
     .fallback = "big5-hkscs",
     DISPUTED({0xAF, 0xAF}, {0x2027, 0x2027}, {0x20AC, 0x20AC}, {0x2215, 0x2215}, {0x2295, 0x2299},
              {0x2551, 0x256C}, {0x2593, 0x2593}, {0x58BB, 0x58BB}, {0x5AFA, 0x5AFA},
              {0x6052, 0x6052}, {0x7881, 0x7881}, {0x7CA7, 0x7CA7}, {0x88CF, 0x88CF},
              {0x92B9, 0x92B9}, {0xF6B1, 0xF848}, {0xFE51, 0xFE51}, {0xFE68, 0xFE68},
              {0xFF5E, 0xFF5E}, {0xFFE0, 0xFFE5})},
    {"big5-hkscs", "big5-hkscs big5hkscs", BEYOND_ASCII},
    {"euc-tw", .aliases = "euc-tw x-euc-tw"},
    {"euc-kr", "euc-kr euckr ks_c_5601-1987", "ks-c-5601-1989 ks-c-5601 ksc5601 ksc-5601 korean",
     .mail = "cp949", .fallback = "euc-kr", .spellings = "euckr ksc56011987", .text = "cp949",
     DISPUTED({0x3164, 0x3164}, {0x327E, 0x327E})},
    {"cp949", "cp949", "uhc ms949 windows-949 x-windows-949 " CODE_PAGE(949), .fallback = "euc-kr",
     .spellings = "windows949"},
    {"shift_jis", "shift_jis shift-jis sjis ms_kanji csshiftjis", "x-sjis", .mail = "cp932",
     .spellings = "shiftjis sjis mskanji", .text = "windows-31j",
     DISPUTED({'\\', '\\'}, {'~', '~'}, {0xFFE0, 0xFFE2})},
    {"cp932", "cp932 ms932", "windows-31j windows-932 " CODE_PAGE(932), DISPUTED({0xE000, 0xE757})},
    {"euc-jp", "euc-jp eucjp", "x-euc-jp cp51932", .fallback = "euc-jp-ms", .spellings = "eucjp",
     DISPUTED({0xA2, 0xA3}, {0xAC, 0xAC}, {0x2016, 0x2016}, {0x2212, 0x2212}, {0x301C, 0x301C},
              {0xFF5E, 0xFF5E})},
    {"iso-2022-jp", "iso-2022-jp iso2022-jp iso-2022-jp-2",
     "csiso2022jp iso-2022-jp-1 cp50220 cp50221", .kind = CHARSET_ESCAPED, .mail = "iso-2022-jp-2",
     .fallback = "iso-2022-jp-3", .spellings = "iso2022jp",
     DISPUTED({0x0E, 0x0F}, {0x1B, 0x1B}, {0xA2, 0xA5}, {0xAC, 0xAC}, {0x2016, 0x2016},
              {0x203E, 0x203E}, {0x2212, 0x2212}, {0x301C, 0x301C})},
    {"iso-2022-jp-3", .aliases = "iso-2022-jp-3 iso-2022-jp-2004", .kind = CHARSET_ESCAPED},
    {"iso-2022-kr", .aliases = "iso-2022-kr csiso2022kr", .kind = CHARSET_SHIFTED,
     .spellings = "iso2022kr"},
    {"utf-7", .aliases = "utf-7 utf7 unicode-1-1-utf-7", .kind = CHARSET_UTF7,
     .spellings = "unicode11utf7"},
    {WIDE(16, be, "ucs2be unicodebig unicodefffe cp1201")},
    {WIDE(16, le, "ucs2le unicodelittle cp1200")},
    {WIDE(32, be, "ucs4be")},
    {WIDE(32, le, "ucs4le")},
    {"utf-16", "utf-16", "utf16 unicode ucs-2 iso-10646-ucs-2", .kind = CHARSET_BY_BOM,
     .spellings = "utf16 ucs2 unicode csunicode iso10646ucs2"},
    {"utf-32", "utf-32", "utf32 ucs-4", .kind = CHARSET_BY_BOM,
     .spellings = "utf32 ucs4 iso10646ucs4"},
};
_Static_assert(COUNT_OF(charsets) == CHARSET_COUNT, "CHARSET_COUNT is the number of rows");

static uint8_t fold_underscore(uint8_t byte)
{
    return byte == '_' ? '-' : lower_case(byte);
}

/* Whether `word` is among the words of `list`, which may be NULL, once both are folded. */
static inline bool is_listed(const char *list, cbind_bytes word, uint8_t (*fold)(uint8_t))
{
    for (const char *at = list; at; at = strchr(at, ' ')) {
        at += *at == ' ';
        size_t same = 0;
        while (same < word.size && at[same] > ' ' &&
               fold((uint8_t)at[same]) == fold(word.data[same]))
            same++;
        if (same == word.size && at[same] <= ' ')
            return true;
    }
    return false;
}

const struct charset *charset_row_of_label(cbind_bytes label)
{
    if (label.size == 0)
        label = span_of_string("us-ascii");
    for (const struct charset *row = charsets; row < charsets + CHARSET_COUNT; row++) {
        if (is_listed(row->labels, label, fold_underscore) ||
            is_listed(row->aliases, label, fold_underscore))
            return row;
    }
    return NULL;
}

bool charset_label_is_agreed(const struct charset *row, cbind_bytes label)
{
    return label.size == 0 || is_listed(row->labels, label, lower_case);
}

const char *charset_resolve(const char *name)
{
    uint8_t bare[CHARSET_LABEL_MAX];
    size_t size = 0;
    for (const char *at = name + (strncasecmp(name, "x-", 2) == 0 ? 2 : 0); *at; at++) {
        if (isalnum((unsigned char)*at))
            bare[size++] = (uint8_t)*at;
    }
    for (const struct charset *row = charsets; row < charsets + CHARSET_COUNT; row++) {
        if (is_listed(row->spellings, (cbind_bytes){bare, size}, lower_case))
            return row->kind == CHARSET_UTF8 ? NULL : row->text ? row->text : row->name;
    }
    return name;
}
