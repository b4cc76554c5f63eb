#include "fuzz/parser_model.h"
#include "unit/lib/support.h"

/* As in "no-blank-before@2 ". */
static void assert_warnings(const char *input, const char *expected)
{
    cbind_document *document = read_document(bytes_of(input));
    const cbind_summary *summary = cbind_document_summary(document);
    struct text got = text_of("");
    for (size_t i = 0; i < summary->warning_count; i++) {
        char one[64];
        snprintf(one, sizeof one, "%s@%" PRIu64 " ", cbind_warning_name(summary->warnings[i].code),
                 summary->warnings[i].line);
        text_say(&got, one);
    }
    ck_assert_msg(strcmp(got.data, expected) == 0, "\"%s\" for %s", got.data, input);
    require_parser_agrees(bytes_of(input), (cbind_limits){0});
    text_free(&got);
    cbind_document_free(document);
}

START_TEST(missing_blank_lines_are_warnings)
{
    assert_warnings("Text\n\n" BLOCK "\nMore\n", "");
    assert_warnings(BLOCK, "");
    assert_warnings("\r\n" BLOCK "\r\n" BLOCK, "");
    assert_warnings("Text\n" BLOCK, "no-blank-before@2 ");
    assert_warnings("Text\n \n" BLOCK, "no-blank-before@3 ");
    assert_warnings(BLOCK "More", "no-blank-after@4 ");
    assert_warnings(BLOCK "   \n\t\r\n ", "");
    assert_warnings(BLOCK " \n\nMore\n", "no-blank-after@4 ");
    assert_warnings(BLOCK " \n\n" BLOCK, "no-blank-after@4 ");
    assert_warnings(BLOCK BLOCK, "no-blank-before@5 ");
    assert_warnings("Text\n" START "!\nMore", "");
}
END_TEST

START_TEST(lookalike_delimiters_are_text_with_a_warning)
{
    static const char *const lines[] = {
        "\u2013\u2013\u2013\u2013\u2013BEGIN CONTENT BINDING\u2013\u2013\u2013\u2013\u2013",
        "\u2014\u2014END CONTENT BINDING\u2212----",
        "-----Begin Content Binding-----",
        "------BEGIN CONTENT BINDING-----",
        "----END CONTENT BINDING-----",
        "----- BEGIN  CONTENT\u00A0BINDING -----",
        CBIND_START_LINE " ",
        CBIND_END_LINE "\u00A0",
        CBIND_START_LINE "\r\r",
        "\t" CBIND_START_LINE,
        "> > " CBIND_END_LINE,
        "- " CBIND_START_LINE,
        "\uFEFF" CBIND_START_LINE,
    };
    for (size_t i = 0; i < COUNT_OF(lines); i++) {
        char input[256];
        snprintf(input, sizeof input, "Text\n\n%s\n\n" END, lines[i]);
        assert_warnings(input, "lookalike-delimiter@3 ");
        cbind_document *document = read_document(bytes_of(input));
        ck_assert_uint_eq(cbind_document_summary(document)->segment_count, 1);
        cbind_document_free(document);
    }
    assert_warnings(START "\nSGVsbG8=\n" CBIND_END_LINE " \n", "lookalike-delimiter@4 ");
}
END_TEST

START_TEST(prose_about_delimiters_is_no_lookalike)
{
    assert_warnings("It starts with " CBIND_START_LINE "\n", "");
    assert_warnings(CBIND_START_LINE " starts it\n", "");
    assert_warnings("BEGIN CONTENT BINDING\n- end content binding\n-- end binding --\n", "");
    assert_warnings("-----BEGIN PGP SIGNATURE-----\n" END, "");
}
END_TEST

START_TEST(a_lookalike_has_at_most_256_bytes)
{
    char input[300];
    snprintf(input, sizeof input, "%256s\r\n", CBIND_START_LINE);
    assert_warnings(input, "lookalike-delimiter@1 ");
    snprintf(input, sizeof input, "%257s\n", CBIND_START_LINE);
    assert_warnings(input, "");
}
END_TEST

START_TEST(any_split_gives_the_parse_of_the_model)
{
    char long_line[300];
    snprintf(long_line, sizeof long_line, "%250s", "x");
    const char *const pieces[] = {
        START,  START,    END,    END,    BLOCK,     CBIND_START_LINE, CBIND_END_LINE, "\n",
        "\n",   "\n\n",   "\r\n", "\r",   "A: b\n",  "A: \r\n",        "A: \xC3\xA9",  "QUJD",
        "QQ==", "QUI=\n", " ",    "text", "binding", long_line,        "> ",           "-"};
    uint64_t seed = 1;
    for (int round = 0; round < 6000; round++) {
        struct text input = random_text(&seed, pieces, COUNT_OF(pieces), 20);
        cbind_limits tight = {
            .block = 60 + random_below(&seed, 30), .headers = 1, .segments = 4, .warnings = 2};
        require_parser_agrees(bytes_in(&input), round % 4 ? (cbind_limits){0} : tight);
        text_free(&input);
    }
}
END_TEST

START_TEST(awkward_shapes_need_no_more_memory)
{
    static const char *const pieces[] = {"x", "-", "\n", "\r", "\r\n", " ", "binding", "e\u0301"};
    cbind_document_options options = {.forms = CBIND_FORM_CANONICAL | CBIND_FORM_RELAXED};
    for (size_t i = 0; i < COUNT_OF(pieces); i++) {
        struct text chunk = {0};
        text_repeat(&chunk, pieces[i], 50000 / strlen(pieces[i]));
        cbind_document *document = cbind_document_new(context, &options, NULL);
        for (int round = 0; round < 20; round++) {
            ck_assert(cbind_document_feed(document, chunk.data, chunk.size, NULL));
            ck_assert_uint_lt(cbind_document_memory(document), 64 << 10);
        }
        ck_assert(cbind_document_finish(document, NULL));
        ck_assert_uint_eq(cbind_document_summary(document)->covered, 20 * chunk.size);
        cbind_document_free(document);
        text_free(&chunk);
    }
}
END_TEST

START_TEST(a_block_is_held_only_while_it_is_open)
{
    struct text block = text_of(START);
    text_repeat(&block, "QUJD", 100000);
    cbind_parser *parser = cbind_parser_new(NULL, NULL, NULL);
    size_t idle = cbind_parser_memory(parser);
    ck_assert(cbind_parser_feed(parser, block.data, block.size, NULL));
    ck_assert_uint_ge(cbind_parser_memory(parser), block.size);
    ck_assert(cbind_parser_feed(parser, "\n" END, strlen("\n" END), NULL));
    ck_assert_uint_eq(cbind_parser_memory(parser), idle);
    cbind_parser_free(parser);
    text_free(&block);
}
END_TEST

static bool count_down(void *calls_left)
{
    REQUIRE(*(int *)calls_left >= 0);
    return --*(int *)calls_left >= 0;
}

static bool count_bytes(void *arg, cbind_role role, const uint8_t *data, size_t size)
{
    (void)role;
    (void)data;
    (void)size;
    return count_down(arg);
}

static bool count_segment(void *arg, const cbind_segment *segment)
{
    (void)segment;
    return count_down(arg);
}

static bool count_warning(void *arg, const cbind_warning *warning)
{
    (void)warning;
    return count_down(arg);
}

START_TEST(any_callback_can_stop_the_parse)
{
    cbind_bytes input = bytes_of("Text\n" BLOCK "More\n" START "!\n> " END START);
    cbind_document *document = NULL;
    int allowed = 0;
    for (; !document; allowed++) {
        int left = allowed;
        cbind_error error = {0};
        cbind_document_options options = {
            .observer = {count_bytes, count_segment, count_warning, &left}};
        document = try_document(input, &options, 0, &error);
        ck_assert_int_eq(error.code, document ? CBIND_OK : CBIND_E_STOPPED);
    }
    ck_assert_int_gt(allowed, 15);
    cbind_document_free(document);
}
END_TEST

START_TEST(a_failed_document_gives_no_result)
{
    cbind_document_options options = {.limits.segments = 1};
    cbind_document *document = cbind_document_new(context, &options, NULL);
    cbind_error error = {0};
    ck_assert(!cbind_document_feed(document, BLOCK BLOCK, strlen(BLOCK BLOCK), NULL));
    ck_assert(!cbind_document_finish(document, &error));
    ASSERT_ERROR(error, CBIND_E_ARGUMENT, "already ended or failed");
    ck_assert_str_eq(verify_with(document, NULL, NULL, NULL),
                     "error: the document is not finished");
    ck_assert(!cbind_sign(document, keys[0], NULL, refuse_output, NULL, &error));
    ASSERT_ERROR(error, CBIND_E_ARGUMENT, "not finished");
    cbind_document_free(document);

    document = read_document(bytes_of("Text"));
    ck_assert(!cbind_document_feed(document, "x", 1, &error));
    ASSERT_ERROR(error, CBIND_E_ARGUMENT, "already finished");
    cbind_document_free(document);
}
END_TEST

START_TEST(options_of_a_later_release_are_refused)
{
    cbind_error error = {0};
    ck_assert(!cbind_document_new(context, &(cbind_document_options){.forms = 16}, &error));
    ASSERT_ERROR(error, CBIND_E_ARGUMENT, "form");
    ck_assert(!cbind_document_new(context, &(cbind_document_options){.reserved[3] = ring}, &error));
    ASSERT_ERROR(error, CBIND_E_ARGUMENT, "reserved");
    ck_assert(
        !cbind_document_new(context, &(cbind_document_options){.limits.reserved[0] = 1}, NULL));
}
END_TEST

START_TEST(the_summary_tells_whether_the_whole_stream_is_utf8)
{
    static const struct {
        const char *input;
        bool utf8;
    } cases[] = {{"", true},
                 {"caf\xC3\xA9 \xF0\x9F\x98\x80\n\n" BLOCK, true},
                 {"caf\xC3", false},
                 {"Text\n\n" BLOCK "\ncaf\xE9 au lait", false}};
    cbind_document_options options = {.check_utf8 = true};
    for (size_t i = 0; i < 2 * COUNT_OF(cases); i++) {
        cbind_document *document =
            try_document(bytes_of(cases[i / 2].input), &options, i % 2, NULL);
        ck_assert(cbind_document_summary(document)->utf8 == cases[i / 2].utf8);
        cbind_document_free(document);
    }
}
END_TEST

TCase *parser_cases(void)
{
    TCase *cases = tcase_create("parser");
    tcase_add_test(cases, missing_blank_lines_are_warnings);
    tcase_add_test(cases, lookalike_delimiters_are_text_with_a_warning);
    tcase_add_test(cases, prose_about_delimiters_is_no_lookalike);
    tcase_add_test(cases, a_lookalike_has_at_most_256_bytes);
    tcase_add_test(cases, any_split_gives_the_parse_of_the_model);
    tcase_add_test(cases, awkward_shapes_need_no_more_memory);
    tcase_add_test(cases, a_block_is_held_only_while_it_is_open);
    tcase_add_test(cases, any_callback_can_stop_the_parse);
    tcase_add_test(cases, a_failed_document_gives_no_result);
    tcase_add_test(cases, options_of_a_later_release_are_refused);
    tcase_add_test(cases, the_summary_tells_whether_the_whole_stream_is_utf8);
    return cases;
}
