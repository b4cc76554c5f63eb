#include <pthread.h>

#include "lib/digests.h"
#include "unit/lib/support.h"

static const cbind_limits defaults;

static struct text signed_text(const char *words, const cbind_key *key,
                               const cbind_sign_options *options)
{
    struct text text = text_of(words);
    sign(&text, key, options);
    return text;
}

START_TEST(each_algorithm_reports_what_was_signed)
{
    static const char *const names[] = {"Ed25519", "ES256", "PS256"};
    cbind_sign_options options = {.form = CBIND_FORM_RELAXED,
                                  .created = 1000,
                                  .expires = 2000,
                                  .context = {(const uint8_t *)"a\0b", 3},
                                  .mail = bytes_of("\x82\x01\x02")};
    cbind_verify_options wanted = {.now = 1500, .context = options.context, .allow_mail = true};
    for (size_t i = 0; i < COUNT_OF(keys); i++) {
        struct text text = signed_text("Text\n\n" BLOCK, keys[i], &options);
        cbind_document *document = read_document(bytes_in(&text));
        const cbind_signature *signature = cbind_document_signature(document, 0);
        ck_assert_int_eq(signature->status, CBIND_STATUS_UNCHECKED);
        ck_assert_str_eq(verify_with(document, cbind_keyring_find, ring, &wanted), "partial pass");
        ck_assert_str_eq(cbind_algorithm_name(signature->algorithm), names[i]);
        ck_assert_str_eq(signature->signer, "example.org");
        ck_assert_str_eq(signature->key, cbind_key_name(keys[i]));
        ck_assert(signature->block == 2 && signature->segment->line == 8);
        ck_assert(signature->form == CBIND_FORM_RELAXED && signature->created == 1000);
        ck_assert(signature->has_expires && signature->expires == 2000);
        ck_assert(signature->mail.size == 3 && !memcmp(signature->mail.data, "\x82\x01\x02", 3));
        ck_assert_uint_eq(cbind_document_summary(document)->covered, 4);
        ck_assert(!cbind_document_signature(document, 1));
        cbind_document_free(document);
        text_free(&text);
    }
}
END_TEST

START_TEST(any_changed_word_ends_the_pass)
{
    static const char *const pieces[] = {"pay ", "Bob\n", "10\r\n", "caf\u00E9 ", "> no\n\n"};
    uint64_t seed = 8;
    for (int round = 0; round < 40; round++) {
        struct text text = random_text(&seed, pieces, COUNT_OF(pieces), 20);
        size_t size = text.size;
        cbind_form form = round % 2 ? CBIND_FORM_EXACT : CBIND_FORM_RELAXED;
        sign(&text, keys[round % 3], &(cbind_sign_options){.form = form});
        ck_assert_str_eq(verify(&text, NULL), "pass pass");
        for (size_t at = 0; at < size; at++) {
            char old = text.data[at];
            if (old & 0x80 || old == '\r')
                continue;
            text.data[at] = 'X';
            ck_assert_str_eq(verify(&text, NULL), "fail modified");
            text.data[at] = old;
        }
        text_free(&text);
    }
}
END_TEST

START_TEST(any_changed_byte_of_the_block_ends_the_pass)
{
    cbind_sign_options options = {.headers = &(cbind_header){"A", "b"}, .header_count = 1};
    for (size_t i = 0; i < COUNT_OF(keys); i++) {
        struct text text = signed_text("Text", keys[i], &options);
        for (char *byte = text.data; *byte; byte++) {
            /* The digit before the padding has spare bits. */
            if (byte[1] == '=')
                continue;
            char old = *byte;
            *byte = old == 'X' ? 'Y' : 'X';
            ck_assert_msg(strncmp(verify(&text, NULL), "pass", 4) != 0, "passes: %s", text.data);
            *byte = old;
        }
        text_free(&text);
    }
}
END_TEST

START_TEST(times_are_checked_to_the_second)
{
    static const struct {
        int64_t created, expires, max_age, now;
        const char *outcome;
    } cases[] = {
        {1000, 2000, -1, 2000, "pass pass"},    {1000, 2000, -1, 2001, "fail expired"},
        {1000, 0, 60, 1060, "pass pass"},       {1000, 0, 60, 1061, "fail expired"},
        {1000, 0, 0, 1000, "pass pass"},        {1000, 0, -1, 700, "pass pass"},
        {1000, 0, -1, 699, "fail expired"},     {INT64_MIN, 0, INT64_MAX, 1, "fail expired"},
        {INT64_MAX, 0, -1, -1, "fail expired"}, {INT64_MIN, INT64_MAX, -1, 1, "pass pass"},
    };
    for (size_t i = 0; i < COUNT_OF(cases); i++) {
        cbind_sign_options made = {.created = cases[i].created, .expires = cases[i].expires};
        cbind_verify_options wanted = {
            .has_max_age = cases[i].max_age >= 0, .max_age = cases[i].max_age, .now = cases[i].now};
        struct text text = signed_text("Text", keys[0], &made);
        ck_assert_str_eq(verify(&text, &wanted), cases[i].outcome);
        text_free(&text);
    }
}
END_TEST

/* Gives each look-up the next answer of a script, and always the Ed25519 key. */
static cbind_key_state follow_script(const void *arg, const char *signer, const char *name,
                                     const cbind_key **key)
{
    static const char states[] = "FURT";
    const char **script = (const char **)arg;
    REQUIRE(signer && name && **script);
    *key = keys[0];
    return (cbind_key_state)(strchr(states, *(*script)++) - states);
}

static const char *verify_by_script(cbind_document *document, const char *script,
                                    const cbind_verify_options *options)
{
    return verify_with(document, follow_script, &script, options);
}

START_TEST(verdicts_follow_from_fresh_statuses)
{
    /* Found, unknown, revoked, temporary error. */
    static const char *const cases[][2] = {
        {"FF", "pass pass pass"},           {"FU", "partial pass unknown-key"},
        {"TF", "partial temperror pass"},   {"RT", "temperror revoked temperror"},
        {"UR", "fail unknown-key revoked"}, {"UU", "unknown unknown-key unknown-key"},
        {"FF", "pass pass pass"},
    };
    struct text text = signed_text("Text", keys[0], NULL);
    sign(&text, keys[0], NULL);
    cbind_document *document = read_document(bytes_in(&text));
    for (size_t i = 0; i < COUNT_OF(cases); i++)
        ck_assert_str_eq(verify_by_script(document, cases[i][0], NULL), cases[i][1]);
    ck_assert_str_eq(verify_by_script(document, "", &(cbind_verify_options){.signer = "a.org"}),
                     "fail wrong-signer wrong-signer");
    cbind_verify_options negative = {.has_max_age = true, .max_age = -1};
    ck_assert_str_eq(verify_by_script(document, "", &negative),
                     "error: the greatest age is negative");
    cbind_document_free(document);
    text_free(&text);
}
END_TEST

START_TEST(the_first_status_that_applies_is_given)
{
    cbind_sign_options made = {.expires = 1, .context = bytes_of("")};
    cbind_verify_options wanted = {.context = bytes_of("b")};
    struct text text = signed_text("Text", keys[1], &made);
    ck_assert_str_eq(verify(&text, &wanted), "fail expired");
    text.data[0] = 'N';
    ck_assert_str_eq(verify(&text, &wanted), "fail modified");
    cbind_document *document = read_document(bytes_in(&text));
    ck_assert_str_eq(verify_by_script(document, "F", &wanted), "fail bad-signature");
    ck_assert_str_eq(cbind_document_signature(document, 0)->problem,
                     "the key does not fit the algorithm");
    cbind_document_free(document);
    text_free(&text);
}
END_TEST

START_TEST(text_behind_a_block_is_signed_only_on_request)
{
    struct text text = text_of("Text\n\n" BLOCK " \t\r\n\n" BLOCK "\n\n\u00A0");
    cbind_error error = try_sign(&text, keys[0], NULL, defaults);
    ASSERT_ERROR(error, CBIND_E_UNSIGNED_TEXT, "line 15 ");

    cbind_document *document = read_document(bytes_in(&text));
    const cbind_summary *summary = cbind_document_summary(document);
    cbind_sign_options options = {.allow_unsigned = true};
    ck_assert(cbind_sign(document, keys[0], &options, text_add, &text, NULL));
    ck_assert(cbind_sign(document, keys[1], &options, text_add, &text, NULL));
    ck_assert(summary->warning_count == 2 && summary->warnings[1].line == 15);
    ck_assert_str_eq(cbind_warning_name(summary->warnings[1].code), "unsigned-text");
    ck_assert_str_eq(verify(&text, &(cbind_verify_options){.allow_opaque = true}),
                     "partial pass pass");
    cbind_document_free(document);
    text_free(&text);
}
END_TEST

START_TEST(sign_refuses_what_it_cannot_express)
{
    const cbind_sign_options bad[] = {
        {.form = CBIND_FORM_CANONICAL},
        {.context = bytes_of("\xFF")},
        {.mail = bytes_of("\x82\x01")},
        {.mail = bytes_of("\x01\x01")},
        {.headers = &(cbind_header){"tYPE", "x"}, .header_count = 1},
        {.headers = &(cbind_header){"Signer", "x"}, .header_count = 1},
        {.reserved[0] = ring},
    };
    struct text text = text_of("Text");
    for (size_t i = 0; i < COUNT_OF(bad); i++)
        ck_assert_int_eq(try_sign(&text, keys[0], &bad[i], defaults).code, CBIND_E_ARGUMENT);
    cbind_key *public_key = read_key(VECTORS "/keys/ed.pub");
    cbind_error error = try_sign(&text, public_key, NULL, defaults);
    ASSERT_ERROR(error, CBIND_E_KEY, "is public");
    cbind_key_free(public_key);
    text_free(&text);
}
END_TEST

static void assert_needs_its_form(const struct text *text)
{
    cbind_document_options relaxed = {.forms = CBIND_FORM_RELAXED};
    cbind_document *document = try_document(bytes_in(text), &relaxed, 0, NULL);
    ck_assert_str_eq(verify_with(document, cbind_keyring_find, ring, NULL),
                     "error: the text was read without its exact form");
    ck_assert_int_eq(cbind_document_signature(document, 0)->status, CBIND_STATUS_UNCHECKED);
    cbind_document_free(document);
}

START_TEST(kept_and_streamed_texts_behave_alike)
{
    for (size_t size = CBIND_SHORT_TEXT_MAX - 2; size <= CBIND_SHORT_TEXT_MAX + 2; size++) {
        struct text text = text_of("\uFEFF");
        text_repeat(&text, "x", size - 3);
        sign(&text, keys[0], &(cbind_sign_options){.form = CBIND_FORM_RELAXED});
        sign(&text, keys[0], NULL);
        struct text without_mark = text_of(text.data + 3);
        ck_assert_str_eq(verify(&without_mark, NULL), "pass pass pass");
        assert_needs_its_form(&text);

        char expected[64];
        snprintf(expected, sizeof expected, "error: the text is not UTF-8 at offset %zu", size - 1);
        text.data[size - 1] = '\xE9';
        ck_assert_str_eq(verify(&text, NULL), expected);
        ck_assert_int_eq(try_sign(&text, keys[0], NULL, defaults).code, CBIND_E_INVALID_UTF8);
        text_free(&text);
        text_free(&without_mark);
    }
}
END_TEST

START_TEST(only_signed_text_must_be_utf8)
{
    struct text text = text_of("caf\xE9\n\n" BLOCK);
    ck_assert_str_eq(verify(&text, NULL), "none");
    text_say(&text, "\n" START "Type: " CBIND_SIGNATURE_TYPE "\n" END);
    ck_assert_str_eq(verify(&text, NULL), "error: the text is not UTF-8 at offset 3");
    text_free(&text);
    text = signed_text("Text", keys[0], NULL);
    text_say(&text, "\ncaf\xE9");
    ck_assert_str_eq(verify(&text, NULL), "partial pass");
    text_free(&text);
}
END_TEST

static void *sign_and_verify_many(void *passes)
{
    cbind_context *own = cbind_context_new(NULL);
    for (int round = 0; round < 30; round++) {
        struct text text = text_of("Text");
        cbind_key *key = cbind_key_ref(keys[round % 3]);
        cbind_verdict verdict = CBIND_VERDICT_NONE;
        for (int step = 0; step < 2; step++) {
            cbind_document *document = cbind_document_new(own, NULL, NULL);
            REQUIRE(cbind_document_feed(document, text.data, text.size, NULL));
            REQUIRE(cbind_document_finish(document, NULL));
            REQUIRE(step ? cbind_verify(document, cbind_keyring_find, ring, NULL, &verdict, NULL)
                         : cbind_sign(document, key, NULL, text_add, &text, NULL));
            cbind_document_free(document);
        }
        *(int *)passes += verdict == CBIND_VERDICT_PASS;
        cbind_key_free(key);
        text_free(&text);
    }
    cbind_context_free(own);
    return NULL;
}

START_TEST(threads_share_keys_and_rings)
{
    pthread_t threads[4];
    int passes[COUNT_OF(threads)] = {0};
    for (size_t i = 0; i < COUNT_OF(threads); i++)
        ck_assert_int_eq(pthread_create(&threads[i], NULL, sign_and_verify_many, &passes[i]), 0);
    for (size_t i = 0; i < COUNT_OF(threads); i++) {
        pthread_join(threads[i], NULL);
        ck_assert_int_eq(passes[i], 30);
    }
}
END_TEST

START_TEST(the_three_steps_need_the_private_key_only_in_the_second)
{
    for (size_t i = 0; i < COUNT_OF(keys); i++) {
        cbind_bytes spki = cbind_key_spki(keys[i]);
        cbind_key *public_key =
            cbind_key_from_spki(spki.data, spki.size, "example.org", cbind_key_name(keys[i]), NULL);
        char note[] = "first";
        cbind_sign_options options = {
            .created = 1000, .headers = &(cbind_header){"Note", note}, .header_count = 1};
        struct text in_one_step = signed_text("Text", keys[i], &options);
        struct text text = text_of("Text");
        cbind_document *document = read_document(bytes_in(&text));
        cbind_error error;
        ck_assert(!cbind_sign_prepare(document, NULL, &options, &error));
        ASSERT_ERROR(error, CBIND_E_KEY, "needs a key");
        cbind_signing *signing = cbind_sign_prepare(document, public_key, &options, NULL);
        cbind_bytes input = cbind_signing_input(signing);
        ck_assert_mem_eq(input.data, "\x84\x6aSignature1", 12);

        cbind_raw_signature raw;
        ck_assert(!cbind_key_sign(context, public_key, input, &raw, &error));
        ASSERT_ERROR(error, CBIND_E_KEY, "this one is public");
        cbind_key_free(public_key);
        strcpy(note, "later");
        ck_assert(cbind_key_sign(context, keys[i], input, &raw, NULL));
        cbind_bytes too_short = {raw.data, raw.size - 1};
        ck_assert(!cbind_sign_complete(signing, too_short, refuse_output, NULL, &error));
        ASSERT_ERROR(error, CBIND_E_ARGUMENT, "the raw signature has");
        cbind_bytes whole = {raw.data, raw.size};
        ck_assert(cbind_sign_complete(signing, whole, text_add, &text, NULL));

        ck_assert_str_eq(verify(&text, NULL), "pass pass");
        ck_assert_uint_eq(text.size, in_one_step.size);
        if (cbind_key_algorithm(keys[i]) == CBIND_ALGORITHM_ED25519)
            ck_assert_mem_eq(text.data, in_one_step.data, text.size);
        cbind_signing_free(signing);
        cbind_document_free(document);
        text_free(&text);
        text_free(&in_one_step);
    }
}
END_TEST

TCase *signatures_cases(void)
{
    TCase *cases = tcase_create("signatures");
    tcase_add_test(cases, each_algorithm_reports_what_was_signed);
    tcase_add_test(cases, any_changed_word_ends_the_pass);
    tcase_add_test(cases, any_changed_byte_of_the_block_ends_the_pass);
    tcase_add_test(cases, times_are_checked_to_the_second);
    tcase_add_test(cases, verdicts_follow_from_fresh_statuses);
    tcase_add_test(cases, the_first_status_that_applies_is_given);
    tcase_add_test(cases, text_behind_a_block_is_signed_only_on_request);
    tcase_add_test(cases, sign_refuses_what_it_cannot_express);
    tcase_add_test(cases, kept_and_streamed_texts_behave_alike);
    tcase_add_test(cases, only_signed_text_must_be_utf8);
    tcase_add_test(cases, threads_share_keys_and_rings);
    tcase_add_test(cases, the_three_steps_need_the_private_key_only_in_the_second);
    return cases;
}
