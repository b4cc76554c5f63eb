#include <string.h>

#include "ops/annotate/margin.h"
#include "ops/explain.h"
#include "unit/ops/harness.h"

static const char *after_verdict(struct request *request)
{
    return strchr(text_of(request), '\n') + 1;
}

#define U MARGIN_UNSIGNED

static const struct {
    cbind_bytes text;
    const char *shown;
} lines[] = {
    {BYTES_OF(""), ""},
    {BYTES_OF("\n"), U "\n"},
    {BYTES_OF("a\r\nb\rc\n\nd\r\n"), U "a\n" U "b\n" U "c\n" U "\n" U "d\n"},
    {BYTES_OF("a\r\r\n"), U "a\n" U "\n"},
    {BYTES_OF("\xef\xbb\xbfx\xef\xbb\xbf"), U "x<U+FEFF>\n"},
    {BYTES_OF("x\r" MARGIN_SIGNED "y"), U "x\n" U MARGIN_SIGNED "y\n"},
    {BYTES_OF("\x1b[2K\b\0\x7f\v\f\t"),
     U "<U+001B>[2K<U+0008><U+0000><U+007F><U+000B><U+000C>\t\n"},
    {BYTES_OF("\xc2\x85\xe2\x80\xa8\xe2\x80\xa9"), U "<U+0085><U+2028><U+2029>\n"},
    {BYTES_OF("\xe2\x80\xaex\xe2\x80\xac\xf3\xa0\x81\x81"), U "<U+202E>x<U+202C><U+E0041>\n"},
    {BYTES_OF("x\xff\xe2\x80 \xed\xa0\x80\xc3"),
     U "x<0xFF><0xE2><0x80> <0xED><0xA0><0x80><0xC3>\n"},
    {BYTES_OF("é 日本 😀 <b>&"), U "é 日本 😀 <b>&\n"},
};

START_TEST(every_line_has_a_margin_and_nothing_hidden)
{
    ck_assert_str_eq(after_verdict(run("annotate", lines[_i].text)), lines[_i].shown);
}
END_TEST

START_TEST(slices_cut_neither_characters_nor_line_ends)
{
    struct buffer text = {0};
    struct buffer expected = {0};
    bool built = true;
    for (size_t i = 0; i < 100000; i++)
        built &= buffer_append_string(&text, "x😀\r\n") && buffer_append_string(&expected, U "x😀\n");
    ck_assert(built && buffer_terminate(&expected));
    struct request *request = prepare("annotate");
    ck_assert(request_begin(request, text.size) && request_feed(request, text.data, text.size));
    size_t turns = 1;
    while (request_finish(request, NULL, NULL) == REQUEST_AGAIN)
        turns++;
    ck_assert_uint_gt(turns, 4);
    ck_assert(strcmp(after_verdict(request), (const char *)expected.data) == 0);
    buffer_release(&text);
    buffer_release(&expected);
}
END_TEST

START_TEST(a_long_header_is_folded_and_counted)
{
    char line[4000] = "bind;payload-size=0;header=Note: ";
    memset(line + strlen(line), 'x', 2048);
    assert_has(text_of(run("annotate", output_of(run(line, BYTES(""))))), "xx\n");
    memset(line + strlen(line), 'y', 1);
    assert_has(text_of(run("annotate", output_of(run(line, BYTES(""))))), "x (and 1 more byte)");
}
END_TEST

START_TEST(every_code_has_words_of_its_own)
{
    for (cbind_verdict verdict = CBIND_VERDICT_NONE; verdict <= CBIND_VERDICT_PASS; verdict++) {
        const char *name = cbind_verdict_name(verdict);
        ck_assert_str_ne(explain_verdict_title(name), explain_verdict_title(NULL));
        ck_assert_str_ne(explain_verdict(name), explain_verdict("later"));
    }
    for (cbind_status status = CBIND_STATUS_MALFORMED; status <= CBIND_STATUS_PASS; status++)
        ck_assert_str_ne(explain_status(cbind_status_name(status), true),
                         explain_status(NULL, true));
    for (cbind_rejection reason = CBIND_REJECT_UNCLOSED; reason <= CBIND_REJECT_TRUNCATED_BASE64;
         reason++)
        ck_assert_str_ne(explain_rejection(cbind_rejection_name(reason)), explain_rejection(NULL));
    for (cbind_warning_code code = 0; code <= CBIND_WARNING_UNSIGNED_TEXT; code++)
        ck_assert_str_ne(explain_warning(cbind_warning_name(code)), explain_warning(NULL));
}
END_TEST

START_TEST(any_time_can_be_shown)
{
    char shown[EXPLAIN_TIME_SIZE];
    ck_assert(explain_time(shown, 1767225600));
    ck_assert_str_eq(shown, "2026-01-01 00:00:00 UTC");
    ck_assert(!explain_time(shown, INT64_MIN));
    ck_assert_str_eq(shown, "Unix time -9223372036854775808");
    ck_assert(!explain_time(shown, INT64_MAX));
}
END_TEST

Suite *annotate_suite(void)
{
    Suite *suite = suite_create("annotate");
    TCase *tcase = harness_case(suite, "annotate");
    tcase_add_loop_test(tcase, every_line_has_a_margin_and_nothing_hidden, 0, COUNT_OF(lines));
    tcase_add_test(tcase, slices_cut_neither_characters_nor_line_ends);
    tcase_add_test(tcase, a_long_header_is_folded_and_counted);
    tcase_add_test(tcase, every_code_has_words_of_its_own);
    tcase_add_test(tcase, any_time_can_be_shown);
    return suite;
}
