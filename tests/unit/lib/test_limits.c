/* Each default limit, at its value and one past it. */
#include "unit/lib/support.h"

static const cbind_limits defaults;

/* NULL `words` expects success. */
static void assert_parse(const struct text *text, const char *words)
{
    cbind_error error = {0};
    cbind_document *document =
        try_document(bytes_in(text), &(cbind_document_options){0}, 1 << 16, &error);
    ASSERT_ERROR(error, words ? CBIND_E_TOO_LARGE : CBIND_OK, words ? words : "");
    cbind_document_free(document);
}

static void assert_limit(const char *before, const char *piece, size_t most, const char *after,
                         const char *words)
{
    for (size_t count = most; count <= most + 1; count++) {
        struct text text = text_of(before);
        text_repeat(&text, piece, count);
        text_say(&text, after);
        assert_parse(&text, count == most ? NULL : words);
        text_free(&text);
    }
}

START_TEST(a_block_has_at_most_16_mib)
{
    size_t most = (size_t)16 << 20;
    assert_limit(START, " ", most - strlen(START "\n" CBIND_END_LINE), "\n" CBIND_END_LINE "\r\n",
                 "16777216 bytes");
    assert_limit(START, "!", most - strlen(START), "", "16777216 bytes");
}
END_TEST

START_TEST(a_block_has_at_most_256_headers)
{
    assert_limit(START, "A: b\n", 256, END, "headers than the limit of 256");
}
END_TEST

START_TEST(a_text_has_at_most_10000_segments)
{
    assert_limit("", BLOCK "\n", 10000, "", "segments than the limit of 10000");
    assert_limit("", START "!\n", 9999, "Text", "segments than the limit of 10000");
}
END_TEST

START_TEST(a_text_has_at_most_10000_warnings)
{
    assert_limit("", "> " START, 10000, "", "warnings than the limit of 10000");
}
END_TEST

START_TEST(a_text_has_at_most_16_signatures)
{
    assert_limit("", START "Type: " CBIND_SIGNATURE_TYPE "\n" END "\n", 16, BLOCK,
                 "signatures than the limit of 16");
}
END_TEST

START_TEST(at_most_4096_combining_characters_stand_in_a_row)
{
    static const size_t counts[] = {4096, 4097, 1000000};
    for (size_t i = 0; i < COUNT_OF(counts); i++) {
        struct text text = text_of("a");
        text_repeat(&text, "\u0301", counts[i]);
        text_say(&text, "e\u0301");
        cbind_error error = try_sign(&text, keys[0], NULL, defaults);
        ASSERT_ERROR(error, i ? CBIND_E_TOO_LARGE : CBIND_OK, i ? "limit of 4096" : "");
        text_free(&text);
    }
}
END_TEST

START_TEST(the_writer_makes_nothing_that_the_parser_would_refuse)
{
    static const cbind_header headers[] = {{"A", "b"}, {"C", "d"}};
    for (size_t size = 0; size < 120; size++) {
        cbind_bytes payload = {(const uint8_t *)BLOCK BLOCK, size};
        struct text text = text_of("");
        try_bind(&text, headers, 2, payload, defaults);
        cbind_limits limits = {.block = text.size - 1};
        text.size = 0;
        ck_assert_int_eq(try_bind(&text, headers, 2, payload, limits).code, CBIND_OK);
        text.size = 0;
        limits.block--;
        ck_assert_int_eq(try_bind(&text, headers, 2, payload, limits).code, CBIND_E_TOO_LARGE);
        text_free(&text);
    }
    static const cbind_limits just_enough[] = {{.segments = 2}, {.signatures = 1}};
    for (size_t i = 0; i < COUNT_OF(just_enough); i++) {
        struct text text = text_of("Text");
        ck_assert_int_eq(try_sign(&text, keys[0], NULL, (cbind_limits){.headers = 1}).code,
                         CBIND_E_TOO_LARGE);
        ck_assert_int_eq(try_sign(&text, keys[0], NULL, just_enough[i]).code, CBIND_OK);
        ck_assert_int_eq(try_sign(&text, keys[0], NULL, just_enough[i]).code, CBIND_E_TOO_LARGE);
        text_free(&text);
    }
}
END_TEST

TCase *limits_cases(void)
{
    TCase *cases = tcase_create("limits");
    tcase_add_test(cases, a_block_has_at_most_16_mib);
    tcase_add_test(cases, a_block_has_at_most_256_headers);
    tcase_add_test(cases, a_text_has_at_most_10000_segments);
    tcase_add_test(cases, a_text_has_at_most_10000_warnings);
    tcase_add_test(cases, a_text_has_at_most_16_signatures);
    tcase_add_test(cases, at_most_4096_combining_characters_stand_in_a_row);
    tcase_add_test(cases, the_writer_makes_nothing_that_the_parser_would_refuse);
    return cases;
}
