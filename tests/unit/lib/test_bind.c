#include "unit/lib/support.h"

static const cbind_limits defaults;

static void assert_separator(const char *stream, const char *separator)
{
    struct text text = text_of(stream);
    struct text expected = text_of(stream);
    text_say(&expected, separator);
    text_say(&expected, BLOCK);
    ck_assert_int_eq(try_bind(&text, NULL, 0, bytes_of("Hello"), defaults).code, CBIND_OK);
    ck_assert_str_eq(text.data, expected.data);
    text_free(&text);
    text_free(&expected);
}

START_TEST(the_separator_fits_what_comes_before)
{
    assert_separator("", "");
    assert_separator("Text", "\n\n");
    assert_separator("Text\r\n", "\n\n");
    assert_separator("Text\r", "\r\n\n");
    assert_separator("Text\n\n" START CBIND_END_LINE, "\n\n");
    assert_separator("Text\n\n" BLOCK, "\n");
    assert_separator("Text\n\n" BLOCK "\r\n", "");
    assert_separator(BLOCK "\n\n", "\n\n");
    assert_separator(START "!\n", "\n\n");
}
END_TEST

START_TEST(payloads_are_written_in_lines_of_76)
{
    struct text text = text_of("");
    struct text payload = {0};
    struct text expected = text_of(START "Type: x y\n\n");
    text_repeat(&payload, "ABC", 20);
    text_repeat(&expected, "QUJD", 19);
    text_say(&expected, "\nQUJD\n" END);
    try_bind(&text, &(cbind_header){"Type", "x y"}, 1, bytes_in(&payload), defaults);
    ck_assert_str_eq(text.data, expected.data);
    text_free(&text);
    text_free(&payload);
    text_free(&expected);
}
END_TEST

START_TEST(headers_that_would_not_survive_are_refused)
{
    static const cbind_header bad[] = {
        {"", "v"},   {"A B", "v"},  {"A:", "v"},   {"\xC3\xA9", "v"}, {NULL, "v"}, {"A", ""},
        {"A", "v "}, {"A", "v\nB"}, {"A", "v\tw"}, {"A", "\xC3\xA9"}, {"A", NULL}};
    struct text text = text_of("Text");
    for (size_t i = 0; i < COUNT_OF(bad); i++) {
        cbind_error error = try_bind(&text, &bad[i], 1, bytes_of("x"), defaults);
        ASSERT_ERROR(error, CBIND_E_ARGUMENT, "header");
        cbind_sign_options options = {.headers = &bad[i], .header_count = 1};
        ck_assert_int_eq(try_sign(&text, keys[0], &options, defaults).code, CBIND_E_ARGUMENT);
    }
    ck_assert(cbind_header_check(&(cbind_header){"!~\"(", " a: b"}, NULL));
    text_free(&text);
}
END_TEST

START_TEST(an_unclosed_block_would_swallow_a_new_one)
{
    static const char *const streams[] = {"Text\n\n" CBIND_START_LINE, "Text\n\n" START "QUJD\n\n"};
    for (size_t i = 0; i < COUNT_OF(streams); i++) {
        struct text text = text_of(streams[i]);
        cbind_error error = try_bind(&text, NULL, 0, bytes_of("x"), defaults);
        ASSERT_ERROR(error, CBIND_E_UNCLOSED_BLOCK, "line 3 ");
        ck_assert_int_eq(try_sign(&text, keys[0], NULL, defaults).code, CBIND_E_UNCLOSED_BLOCK);
        text_free(&text);
    }
}
END_TEST

/* A stream's text, and its blocks as a second stream. */
struct parts {
    struct text text;
    struct text blocks;
    struct text *rebuilt; /* gets each block appended, if it is set */
};

static bool keep_text(void *arg, cbind_role role, const uint8_t *data, size_t size)
{
    return role != CBIND_ROLE_TEXT || text_add(&((struct parts *)arg)->text, data, size);
}

static bool keep_block(void *arg, const cbind_segment *segment)
{
    struct parts *parts = arg;
    cbind_bytes payload = {segment->payload, segment->payload_size};
    if (segment->kind != CBIND_SEGMENT_BLOCK)
        return true;
    if (parts->rebuilt)
        REQUIRE(
            !try_bind(parts->rebuilt, segment->headers, segment->header_count, payload, defaults)
                 .code);
    for (size_t i = 0; i < segment->header_count; i++) {
        text_say(&parts->blocks, segment->headers[i].name);
        text_say(&parts->blocks, segment->headers[i].value);
    }
    return text_add(&parts->blocks, payload.data, payload.size);
}

static struct parts take_apart(const struct text *stream, struct text *rebuilt)
{
    struct parts parts = {text_of(""), text_of(""), rebuilt};
    cbind_document_options options = {.observer = {keep_text, keep_block, NULL, &parts}};
    cbind_document *document = try_document(bytes_in(stream), &options, 50, NULL);
    REQUIRE(document);
    cbind_document_free(document);
    return parts;
}

static void parts_free(struct parts *parts)
{
    text_free(&parts->text);
    text_free(&parts->blocks);
}

/* Any ending and any rejected region, but no block. */
static struct text some_text(uint64_t *seed)
{
    static const char *const pieces[] = {"\n",     "\r\n",   "\r",        " ",         "word",
                                         "\uFEFF", "\u0301", START "!\n", START START, "> " END};
    return random_text(seed, pieces, COUNT_OF(pieces), 8);
}

static bool is_plain_and_closed(const struct text *text)
{
    cbind_document *document = read_document(bytes_in(text));
    const cbind_summary *summary = cbind_document_summary(document);
    bool plain = summary->block_count == 0 && !summary->unclosed;
    cbind_document_free(document);
    return plain;
}

START_TEST(signing_then_stripping_gives_the_same_bytes)
{
    uint64_t seed = 6;
    int signed_texts = 0;
    for (int round = 0; round < 600; round++) {
        struct text text = some_text(&seed);
        struct text stream = text_of(text.data);
        if (is_plain_and_closed(&text)) {
            signed_texts++;
            sign(&stream, keys[0], NULL);
            sign(&stream, keys[0], &(cbind_sign_options){.form = CBIND_FORM_RELAXED});
            struct parts parts = take_apart(&stream, NULL);
            ck_assert_str_eq(parts.text.data, text.data);
            ck_assert_str_eq(verify(&stream, NULL), "pass pass pass");
            parts_free(&parts);
        }
        text_free(&text);
        text_free(&stream);
    }
    ck_assert_int_gt(signed_texts, 400);
}
END_TEST

static void append_some_block(uint64_t *seed, struct text *stream, struct text *contents)
{
    uint8_t payload[200];
    size_t size = random_below(seed, sizeof payload);
    size_t header_count = random_below(seed, 2);
    for (size_t i = 0; i < size; i++)
        payload[i] = (uint8_t)random_below(seed, 256);
    cbind_header header = {"Type", "a: b"};
    REQUIRE(!try_bind(stream, &header, header_count, (cbind_bytes){payload, size}, defaults).code);
    text_say(contents, header_count ? "Typea: b" : "");
    text_add(contents, payload, size);
}

START_TEST(text_with_its_blocks_appended_again_parses_the_same)
{
    uint64_t seed = 7;
    for (int round = 0; round < 1000; round++) {
        struct text stream = some_text(&seed);
        struct text contents = {0};
        if (is_plain_and_closed(&stream)) {
            for (size_t left = 1 + random_below(&seed, 3); left > 0; left--)
                append_some_block(&seed, &stream, &contents);
            struct parts first = take_apart(&stream, NULL);
            struct parts second = take_apart(&stream, &first.text);
            REQUIRE(text_equal(&first.blocks, &contents));
            REQUIRE(text_equal(&first.text, &stream));
            parts_free(&first);
            parts_free(&second);
        }
        text_free(&stream);
        text_free(&contents);
    }
}
END_TEST

START_TEST(a_failed_write_is_reported)
{
    cbind_document *document = read_document(bytes_of("Text"));
    cbind_error error = {0};
    ck_assert(!cbind_sign(document, keys[0], NULL, refuse_output, NULL, &error));
    ck_assert_int_eq(error.code, CBIND_E_STOPPED);
    cbind_document_free(document);
}
END_TEST

TCase *bind_cases(void)
{
    TCase *cases = tcase_create("bind");
    tcase_add_test(cases, the_separator_fits_what_comes_before);
    tcase_add_test(cases, payloads_are_written_in_lines_of_76);
    tcase_add_test(cases, headers_that_would_not_survive_are_refused);
    tcase_add_test(cases, an_unclosed_block_would_swallow_a_new_one);
    tcase_add_test(cases, signing_then_stripping_gives_the_same_bytes);
    tcase_add_test(cases, text_with_its_blocks_appended_again_parses_the_same);
    tcase_add_test(cases, a_failed_write_is_reported);
    return cases;
}
