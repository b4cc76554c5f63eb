#include "charset/detect.h"

#include <ctype.h>
#include <string.h>

/* Names that iconv lacks, or reads more narrowly than the programs that write them. */
static const struct {
    const char *alias; /* lower case, without punctuation */
    const char *name;
} aliases[] = {
    {"utf8", NULL},
    {"utf8sig", NULL},
    {"utf8bom", NULL},
    {"utf8mb4", NULL},
    {"cp65001", NULL},
    {"unicode11utf8", NULL},
    {"utf16", "utf-16"},
    {"ucs2", "utf-16"},
    {"unicode", "utf-16"},
    {"csunicode", "utf-16"},
    {"iso10646ucs2", "utf-16"},
    {"utf16le", "utf-16le"},
    {"ucs2le", "utf-16le"},
    {"unicodelittle", "utf-16le"},
    {"cp1200", "utf-16le"},
    {"utf16be", "utf-16be"},
    {"ucs2be", "utf-16be"},
    {"unicodebig", "utf-16be"},
    {"unicodefffe", "utf-16be"},
    {"cp1201", "utf-16be"},
    {"utf32", "utf-32"},
    {"ucs4", "utf-32"},
    {"iso10646ucs4", "utf-32"},
    {"utf32le", "utf-32le"},
    {"ucs4le", "utf-32le"},
    {"utf32be", "utf-32be"},
    {"ucs4be", "utf-32be"},
    {"unicode11utf7", "utf-7"},
    {"latin1", "iso-8859-1"},
    {"latin2", "iso-8859-2"},
    {"latin9", "iso-8859-15"},
    {"iso88598i", "iso-8859-8"},
    {"windows1250", "windows-1250"},
    {"windows1251", "windows-1251"},
    {"windows1252", "windows-1252"},
    {"win1250", "windows-1250"},
    {"win1251", "windows-1251"},
    {"win1252", "windows-1252"},
    {"macroman", "macintosh"},
    {"maccyrillic", "mac-cyrillic"},
    {"koi8r", "koi8-r"},
    {"koi8u", "koi8-u"},
    {"shiftjis", "windows-31j"},
    {"sjis", "windows-31j"},
    {"mskanji", "windows-31j"},
    {"eucjp", "euc-jp"},
    {"iso2022jp", "iso-2022-jp"},
    {"iso2022kr", "iso-2022-kr"},
    {"euckr", "cp949"},
    {"ksc56011987", "cp949"},
    {"windows949", "cp949"},
    {"gb2312", "gbk"},
    {"gbk", "gbk"},
};

/* Longer marks come first, since UTF-32LE's starts with UTF-16LE's. */
static const struct wide {
    const char *name;
    const char *family;
    const char *mark;
    size_t unit;
    size_t low; /* where a unit has its least significant byte */
} wides[] = {
    {"utf-32le", "utf-32", "\xFF\xFE\0\0", 4, 0},
    {"utf-32be", "utf-32", "\0\0\xFE\xFF", 4, 3},
    {"utf-16le", "utf-16", "\xFF\xFE", 2, 0},
    {"utf-16be", "utf-16", "\xFE\xFF", 2, 1},
};

bool charset_name_valid(const char *name, size_t size)
{
    for (size_t i = 0; i < size; i++) {
        bool joins = i > 0 && name[i] != '\0' && strchr("-_.:", name[i]);
        if (!joins && !(isascii(name[i]) && isalnum((unsigned char)name[i])))
            return false;
    }
    return size > 0 && size <= CHARSET_NAME_MAX;
}

const char *charset_resolve(const char *name)
{
    char bare[CHARSET_NAME_MAX + 1];
    size_t size = 0;
    bool unregistered = strncasecmp(name, "x-", 2) == 0;
    for (const char *at = name + (unregistered ? 2 : 0); *at; at++) {
        if (isalnum((unsigned char)*at))
            bare[size++] = (char)(*at | 0x20);
    }
    bare[size] = '\0';
    for (size_t i = 0; i < COUNT_OF(aliases); i++) {
        if (strcmp(bare, aliases[i].alias) == 0)
            return aliases[i].name;
    }
    return name;
}

static bool starts_with(cbind_bytes head, const char *mark, size_t size)
{
    return head.size >= size && memcmp(head.data, mark, size) == 0;
}

static bool fits(const struct wide *wide, const char *name)
{
    return !name || strcmp(name, wide->name) == 0 || strcmp(name, wide->family) == 0;
}

static const struct wide *find_mark(cbind_bytes head, const char *name)
{
    for (size_t i = 0; i < COUNT_OF(wides); i++) {
        if (starts_with(head, wides[i].mark, wides[i].unit) && fits(&wides[i], name))
            return &wides[i];
    }
    return NULL;
}

/*
 * Read in its own encoding, text is mostly from the alphabets below U+2000 with some ASCII, or has
 * a CR LF. UTF-8 with a stray NUL or two looks like neither.
 */
static bool resembles(const struct wide *wide, cbind_bytes head)
{
    size_t units = head.size / wide->unit;
    size_t ascii = 0;
    size_t alphabetic = 0;
    uint32_t before = 0;
    for (size_t i = 0; i < units; i++) {
        uint32_t value = 0;
        for (size_t byte = 0; byte < wide->unit; byte++)
            value |= (uint32_t)head.data[i * wide->unit + (byte ^ wide->low)] << (8 * byte);
        if (before == '\r' && value == '\n')
            return true;
        ascii += value >= '\t' && value < 0x7F;
        alphabetic += value >= '\t' && value < 0x2000;
        before = value;
    }
    if (units < 4)
        return units > 1 && ascii == units && head.size % wide->unit == 0;
    return ascii > 0 && alphabetic * 4 >= units * 3;
}

static const struct wide *guess(cbind_bytes head, const char *name)
{
    if (!memchr(head.data, 0, head.size))
        return NULL;
    for (size_t i = 0; i < COUNT_OF(wides); i++) {
        if (fits(&wides[i], name) && resembles(&wides[i], head))
            return &wides[i];
    }
    return NULL;
}

static bool choose_byte_order(struct charset *charset, cbind_bytes head, struct fault *fault)
{
    const char *family = charset->name;
    const struct wide *wide = guess(head, family);
    if (!wide)
        return fault_set(fault, FAULT_BAD_REQUEST,
                         "the text has no byte order mark; say charset=%sle or charset=%sbe",
                         family, family);
    charset->name = charset->label = wide->name;
    return true;
}

bool charset_choose(struct charset *charset, const char *named, cbind_bytes head,
                    struct fault *fault)
{
    const char *name = named ? charset_resolve(named) : NULL;
    *charset = (struct charset){.name = name, .label = name ? name : CHARSET_UTF8};
    if (head.size == 0 || (named && !name))
        return true;

    const struct wide *wide = find_mark(head, name);
    if (wide) {
        *charset = (struct charset){wide->name, wide->family, wide->unit, NULL};
        return true;
    }
    if (!name) {
        wide = guess(head, NULL);
        charset->suspect = wide ? wide->name : NULL;
        return true;
    }
    wide = find_mark(head, NULL);
    if (wide || starts_with(head, "\xEF\xBB\xBF", 3))
        return fault_set(fault, FAULT_BAD_REQUEST,
                         "parameter \"charset\" says %s, but the text starts with the byte order "
                         "mark of %s; leave the parameter out",
                         named, wide ? wide->name : CHARSET_UTF8);
    bool lacks_order = strcmp(name, "utf-16") == 0 || strcmp(name, "utf-32") == 0;
    return !lacks_order || choose_byte_order(charset, head, fault);
}
