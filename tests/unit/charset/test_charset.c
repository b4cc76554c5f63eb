#include <openssl/evp.h>
#include <stdio.h>

#include "charset/table.h"
#include "unit/main.h"

static const struct {
    const char *label;
    const char *bytes;
    const char *text; /* NULL if it must not decode */
} conversions[] = {
    {"Latin1", "\x80", "€"},
    {"iso-8859-1", "\xe9\x81", "é\xc2\x81"},
    {"iso-2022-jp", "\033(I1\033(B", "ｱ"},
    {"euc-jp", "\xad\xa1", "①"},
    {"windows-1258", "\xe2", "â"},
    {"gb18030", "\x82\x35\x90\x37", NULL},
    {"gb18030", "a\xfe\x51\xfe\x91z", "a\U00020087\U000241FEz"},
    {"utf-16", "\xff\xfe\x41\x04", "\ufeffс"},
    {"utf-16", "\x41\x04", NULL},
    {"utf-16", "\xff", NULL},
    {"utf-16le", "\x41\xd8", NULL},
    {"utf-8", "\xed\xa0\x80", NULL},
    {"utf-8", "\xc0\xaf", NULL},
    {"utf-8", "a\xe2\x82", NULL},
    {"utf-8 utf8", "a", NULL},
    {"utf-8//IGNORE", "a", NULL},
    {"iso-2022-cn-ext", "a", NULL},
    {"a-label-that-is-longer-than-any-that-is-known", "a", NULL},
};

START_TEST(charsets_decode_as_readers_do)
{
    cbind_bytes text = span_of_string(conversions[_i].bytes);
    struct buffer room = {0};
    const struct charset *charset = charset_find(span_of_string(conversions[_i].label), text);
    ck_assert_int_eq(charset_decode_checked(charset, &text, &room),
                     conversions[_i].text ? CHARSET_OK : CHARSET_INVALID);
    ck_assert(!conversions[_i].text || span_equal(text, span_of_string(conversions[_i].text)));
    buffer_release(&room);
}
END_TEST

static const struct {
    const char *label;
    const char *bytes;
    bool agreed;
} readings[] = {
    {"", "plain", true},
    {"", "\xc3\xa9", false},
    {"US-ASCII", "\xc3\xa9", false},
    {"UTF-8", "\xc3\xa9\xc2\x85", true},
    {"utf_8", "plain", false},
    {"x-unknown", "plain", false},
    {"iso-8859-1", "\xe9", true},
    {"iso-8859-1", "\x80", false},
    {"windows-1252", "\x80", true},
    {"windows-1252", "\xe9\x81", false},
    {"latin9", "\xa4", false},
    {"iso-2022-jp", "a\033$B$\"\033(B\r\nb", true},
    {"iso-2022-jp", "a\033$A\033(Bb", false},
    {"iso-2022-jp", "\033(B", false},
    {"iso-2022-jp", "\033$B$\"\033$B$\"\033(B", false},
    {"iso-2022-jp", "\033$B$\"", false},
    {"iso-2022-jp", "\033(I1\033(B", false},
    {"shift_jis", "a\x82\xa0", true},
    {"shift_jis", "\\100", false},
    {"shift_jis", "\x87\x40", false},
    {"cp932", "\x81\xe6", true},
    {"cp932", "\x87\x9a", false},
    {"gb2312", "\xb0\xa1", true},
    {"gb2312", "\x81\x40", false},
    {"gbk", "\x80", false},
    {"gb18030", "\x81\x40", true},
    {"gb18030", "\x80", false},
    {"utf-16", "\xff\xfe\x41\x04", true},
    {"utf-16le", "\xff\xfe\x41\x04", false},
    {"utf-7", "plain", false},
};

START_TEST(readers_agree_on_one_spelling_only)
{
    cbind_bytes label = span_of_string(readings[_i].label);
    cbind_bytes bytes = span_of_string(readings[_i].bytes);
    cbind_bytes text = bytes;
    struct buffer room = {0};
    ck_assert_int_eq(charset_decode(charset_find(label, bytes), &text, &room), CHARSET_OK);
    ck_assert_int_eq(charset_check_agreed(label, bytes, text),
                     readings[_i].agreed ? CHARSET_OK : CHARSET_INVALID);
    buffer_release(&room);
}
END_TEST

START_TEST(every_listed_charset_has_its_converters)
{
    const char *first = NULL;
    ck_assert_msg(charset_count_unavailable(&first) == 0, "%s", first);
}
END_TEST

/* ---- Whole tables ---- */

struct dump {
    const struct charset *charset;
    cbind_bytes label;
    EVP_MD_CTX *digest;
    struct buffer room;
};

/* Adds a code that decodes, its text, and whether readers agree on it. */
static void dump_code(struct dump *dump, const char *shift, uint32_t code, size_t size)
{
    uint8_t bytes[32];
    uint8_t *end = mempcpy(bytes, shift, strlen(shift));
    while (size-- > 0)
        *end++ = (uint8_t)(code >> 8 * size);
    if (*shift)
        end = (uint8_t *)stpcpy((char *)end, charset_reset(dump->charset));
    cbind_bytes text = span(bytes, end);
    dump->room.size = 0;
    if (charset_decode_checked(dump->charset, &text, &dump->room) != CHARSET_OK)
        return;
    uint8_t head[] = {(uint8_t)(end - bytes), (uint8_t)text.size,
                      charset_check_agreed(dump->label, span(bytes, end), text) == CHARSET_OK};
    EVP_DigestUpdate(dump->digest, head, sizeof head);
    EVP_DigestUpdate(dump->digest, bytes, head[0]);
    EVP_DigestUpdate(dump->digest, text.data, text.size);
}

static void dump_shifted(struct dump *dump)
{
    static const char *const shifts[] = {
        "\033(B",  "\033(J",  "\033(I",  "\033$@",  "\033$B",      "\033$A",      "\033$(C",
        "\033$(D", "\033$(O", "\033$(P", "\033$(Q", "\033.A\033N", "\033.F\033N", "\033$)C\016",
    };
    for (size_t i = 0; i < COUNT_OF(shifts); i++) {
        for (uint32_t code = 0x2020; code < 0x8000; code++) {
            if ((code & 0xFF) >= 0x20 && (code & 0xFF) < 0x80)
                dump_code(dump, shifts[i], code, 2);
        }
    }
}

static void dump_long_codes(struct dump *dump)
{
    const char *name = dump->charset->name;
    for (uint32_t code = 0xA1A1; code <= 0xFEFE && strcmp(name, "euc-jp") == 0; code++)
        dump_code(dump, "", 0x8F0000 | code, 3);
    for (uint32_t code = 0xA1A1A1; code <= 0xB0FEFE && strcmp(name, "euc-tw") == 0; code++) {
        if ((code & 0x8080) == 0x8080)
            dump_code(dump, "", 0x8E000000 | code, 4);
    }
    /* The BMP, and planes 1 and 2. The planes above follow from a formula. */
    for (uint32_t n = 0; n < 0x19 * 12600 && strcmp(name, "gb18030") == 0; n++)
        dump_code(dump, "",
                  0x81308130 + (n / 12600 << 24 | n / 1260 % 10 << 16 | n / 10 % 126 << 8 | n % 10),
                  4);
}

/* A signature holds on another system only if that system's iconv has the same tables. */
START_TEST(each_table_has_its_recorded_digest)
{
    const struct charset *row = &charsets[_i];
    const char *labels = row->labels ? row->labels : row->aliases;
    struct dump dump = {
        row, {(const uint8_t *)labels, strcspn(labels, " ")}, EVP_MD_CTX_new(), {0}};
    ck_assert(EVP_DigestInit(dump.digest, EVP_sha256()));
    for (uint32_t code = 0; code <= 0xFF; code++)
        dump_code(&dump, "", code, 1);
    /* The charsets before GB 2312 have codes of one byte, and two of them join marks to letters. */
    bool has_pairs = row >= charset_row_of_label(span_of_string("gb2312")) ||
                     strstr("windows-1255 windows-1258", row->name);
    for (uint32_t code = 0x4100; code <= 0xFFFF && has_pairs; code++)
        dump_code(&dump, "", code, 2);
    if (charset_reset(row))
        dump_shifted(&dump);
    dump_long_codes(&dump);

    uint8_t digest[32];
    ck_assert(EVP_DigestFinal(dump.digest, digest, NULL));
    char line[128];
    int size = snprintf(line, sizeof line, "\n%s ", row->name);
    for (size_t i = 0; i < 16; i++)
        size += snprintf(line + size, 3, "%02x", digest[i]);
    char recorded[8192] = {0};
    FILE *file = fopen(VECTORS "/charsets.txt", "r");
    ck_assert(file && fread(recorded, 1, sizeof recorded - 1, file) > 0 && fclose(file) == 0);
    ck_assert_msg(strstr(recorded, line), "this system gives: %s", line + 1);
    EVP_MD_CTX_free(dump.digest);
    buffer_release(&dump.room);
}
END_TEST

void add_suites(SRunner *runner)
{
    TCase *cases = tcase_create("charset");
    tcase_set_timeout(cases, 120);
    tcase_add_loop_test(cases, charsets_decode_as_readers_do, 0, COUNT_OF(conversions));
    tcase_add_loop_test(cases, readers_agree_on_one_spelling_only, 0, COUNT_OF(readings));
    tcase_add_test(cases, every_listed_charset_has_its_converters);
    /* The last two rows only choose among others. */
    tcase_add_loop_test(cases, each_table_has_its_recorded_digest, 0, CHARSET_COUNT - 2);
    Suite *suite = suite_create("charset");
    suite_add_tcase(suite, cases);
    srunner_add_suite(runner, suite);
}
