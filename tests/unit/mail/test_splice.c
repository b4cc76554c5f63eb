#include <pthread.h>
#include <regex.h>
#include <stdio.h>

#include "fuzz/mail_sample.h"
#include "mime/lines.h"
#include "unit/mail/fixture.h"

#define QUOTED "Content-Transfer-Encoding: quoted-printable\n\n"
#define BASE64 "Content-Transfer-Encoding: base64\n\n"

/* Alone and as an inner part, with each kind of line end. */
static void assert_part_signs(const char *part)
{
    for (int inner = 0; inner < 2; inner++) {
        struct buffer message = {0};
        struct buffer wire = {0};
        ck_assert(
            inner ? buffer_printf(&message, FROM MIXED("b") "--b\n%s\n--b\n\nMore\n--b--\n", part)
                  : buffer_printf(&message, FROM "%s", part));
        ck_assert(lines_write(span_of_buffer(&message), "\r\n", buffer_write, &wire));
        assert_signs(span_of_buffer(&message));
        assert_signs(span_of_buffer(&wire));
        buffer_release(&message);
        buffer_release(&wire);
    }
}

static const char *const parts[] = {
    "\nHi",
    "\nHi\n\n\n",
    "\nFrom me",
    "\n-- \nAnn\n",
    QUOTED "Hi=",
    QUOTED "Hi=\n",
    QUOTED "Hi\t",
    QUOTED "Hi=0D",
    QUOTED "Hi=0D=\n",
    QUOTED "Hi=4",
    QUOTED "=",
    QUOTED "From me\n=2D-b\n",
    BASE64 "SGk=",
    BASE64 "SGkN\n",
    BASE64 "SGkh\nSA==\n\n\n",
    BASE64 "SGkhS\nA==\n",
    BASE64 "SGkhSA=\n=\n",
    BASE64 " SGkh \n\tSG kh \n",
    BASE64 "\n",
};

START_TEST(each_way_that_content_can_end_is_continued)
{
    assert_part_signs(parts[_i]);
}
END_TEST

START_TEST(a_character_may_end_in_any_quoted_printable_column)
{
    static const char *const endings[] = {"=E2=82=AC", "=E2=\n=82=AC ", "=E2=82=AC=", "=E2=82=AC "};
    for (int column = 1; column < 80; column++) {
        char part[200];
        snprintf(part, sizeof part, QUOTED "%0*d%s", column, 0, endings[_i]);
        assert_part_signs(part);
    }
}
END_TEST

static struct mail *plan_for(const struct buffer *message, const struct mail_plan **plan)
{
    struct mail *mail = mail_open(message->data, message->size, &options);
    assert_reason(sign_mail(mail, options.context, &sign_options, plan), MAIL_OK);
    return mail;
}

START_TEST(a_line_is_recoded_only_past_989_bytes)
{
    struct buffer message = {0};
    const struct mail_plan *plan;
    ck_assert(buffer_printf(&message, FROM "Content-transfer-encoding: 7bit\r\n\r\n%0*d\r\n",
                            989 + _i, 0));
    struct mail *mail = plan_for(&message, &plan);
    ck_assert_int_eq(plan->recoded, _i);
    ck_assert_str_eq(plan->encoding, _i ? "quoted-printable" : "7bit");
    ck_assert_uint_eq(plan->edit_count, _i ? 2 : 0);
    ck_assert(!_i || (!plan->edits[0].exists && plan->edits[1].exists));
    mail_free(mail);
    buffer_release(&message);
}
END_TEST

START_TEST(a_plan_borrows_all_that_stays)
{
    struct buffer message = {0};
    const struct mail_plan *plan;
    repeat(&message, FROM MIXED("b") "--b\n\n", 1);
    repeat(&message, "A line of text.\n", 50000);
    repeat(&message, "--b\nContent-Type: image/png\n" BASE64, 1);
    repeat(&message, "QUJDQUJDQUJDQUJD\n", 50000);
    repeat(&message, "--b--\n", 1);
    options.budget->limit = 256 * KIB;
    struct mail *mail = plan_for(&message, &plan);
    ck_assert_uint_eq(plan->piece_count, 3);
    ck_assert_ptr_eq(plan->pieces[0].data, message.data + strlen(FROM MIXED("b")));
    ck_assert_ptr_eq(span_end(plan->pieces[0]), plan->pieces[2].data);
    ck_assert_ptr_eq(span_end(plan->pieces[2]), message.data + message.size);
    ck_assert_uint_eq(plan->body_size,
                      plan->pieces[0].size + plan->pieces[1].size + plan->pieces[2].size);
    mail_free(mail);
    buffer_release(&message);
}
END_TEST

START_TEST(recoding_borrows_the_other_parts_and_keeps_to_the_budget)
{
    struct buffer message = {0};
    repeat(&message, FROM "Subject:", 1);
    repeat(&message, " word", 300);
    repeat(&message, "\n" MIXED("b") "From a\n--b\n\nHi\n--b\nContent-Type: text/html\n\n", 1);
    repeat(&message, "<p>", 1000);
    repeat(&message, "\n--b\nContent-Type: image/png\n" BASE64, 1);
    repeat(&message, "QUJDQUJDQUJDQUJD\n", 500);
    repeat(&message, "--b--\n", 1);
    assert_signs(span_of_buffer(&message));

    const struct mail_plan *plan;
    struct mail *mail = plan_for(&message, &plan);
    cbind_bytes last = plan->pieces[plan->piece_count - 1];
    ck_assert(span_starts(last, "\n--b\nContent-Type: image/png"));
    ck_assert_ptr_eq(span_end(last), message.data + message.size);
    ck_assert(plan->edit_count == 1 && strstr(plan->edits[0].value, "word\n word"));
    mail_free(mail);

    /* The fixture checks that a refused message comes out unchanged. */
    struct buffer out = {0};
    enum mail_reason reason = MAIL_NO_MEMORY;
    for (options.budget->limit = 1; reason == MAIL_NO_MEMORY; options.budget->limit += 100)
        reason = sign(span_of_buffer(&message), &out);
    assert_reason(reason, MAIL_OK);
    ck_assert_uint_gt(options.budget->limit, message.size);
    buffer_release(&out);
    buffer_release(&message);
}
END_TEST

START_TEST(a_key_of_another_domain_signs_nothing)
{
    assert_reason(sign(span_of_string("From: ann@mail-example.org\n\nHi\n"), NULL), MAIL_NO_KEY);
    assert_reason(sign((cbind_bytes){0}, NULL), MAIL_MALFORMED);
}
END_TEST

START_TEST(a_later_signature_that_fails_is_added_text)
{
    struct buffer once = {0};
    struct buffer twice = {0};
    assert_reason(sign(span_of_string(sample_message), &once), MAIL_OK);
    cbind_key *unknown = cbind_key_generate(CBIND_ALGORITHM_ED25519, "example.org", "s2", NULL);
    sign_options.key = unknown;
    assert_reason(sign(span_of_buffer(&once), &twice), MAIL_OK);
    assert_reason(verify(span_of_buffer(&twice)), MAIL_TEXT_ADDED);
    cbind_key_free(unknown);
    buffer_release(&once);
    buffer_release(&twice);
}
END_TEST

/* Returns its argument if each of many signings gave those bytes. */
static void *sign_often(void *expected)
{
    struct mail_options own = options;
    own.context = cbind_context_new(NULL);
    bool same = true;
    for (int round = 0; round < 100; round++) {
        struct mail *mail =
            mail_open((const uint8_t *)sample_message, strlen(sample_message), &own);
        const struct mail_plan *plan;
        struct buffer out = {0};
        same = same && sign_mail(mail, own.context, &sign_options, &plan) == MAIL_OK &&
               mail_write(mail, buffer_write, &out) &&
               span_equal(span_of_buffer(&out), span_of_buffer(expected));
        buffer_release(&out);
        mail_free(mail);
    }
    cbind_context_free(own.context);
    return same ? expected : NULL;
}

START_TEST(threads_share_converters_and_sign_alike)
{
    struct buffer expected = {0};
    pthread_t threads[6];
    assert_reason(sign(span_of_string(sample_message), &expected), MAIL_OK);
    for (size_t i = 0; i < COUNT_OF(threads); i++)
        ck_assert_int_eq(pthread_create(&threads[i], NULL, sign_often, &expected), 0);
    for (size_t i = 0; i < COUNT_OF(threads); i++) {
        void *result;
        ck_assert_int_eq(pthread_join(threads[i], &result), 0);
        ck_assert_ptr_nonnull(result);
    }
    buffer_release(&expected);
}
END_TEST

/* The size of a line of Base64 that is neither full nor the last, or 0. */
static size_t measure_broken_line(const struct buffer *signed_mail)
{
    const uint8_t *end = span_find(span_of_buffer(signed_mail), CBIND_END_LINE);
    const uint8_t *at = span_find(span_of_buffer(signed_mail), "\n\n0oR") + 2;
    for (cbind_bytes line = lines_next(&at, end); at < end; line = lines_next(&at, end)) {
        if (line.size != 76)
            return line.size;
    }
    return 0;
}

START_TEST(auto_breaks_base64_that_looks_like_a_bitcoin_address)
{
    regex_t address;
    ck_assert(!regcomp(&address, "[\n+/][13][a-km-zA-HJ-NP-Z1-9]{29,34}[\n+/=]", REG_EXTENDED));
    struct buffer out = {0};
    size_t broken = 0;
    sign_options.carrier = MAIL_CARRIER_AUTO;
    for (int i = 0; i < 5000 && broken < 2; i++) {
        char message[64];
        snprintf(message, sizeof message, "From: ann@example.org\n\nNumber %d\n", i);
        assert_reason(sign(span_of_string(message), &out), MAIL_OK);
        ck_assert(buffer_terminate(&out));
        ck_assert_int_eq(regexec(&address, (const char *)out.data, 0, NULL, 0), REG_NOMATCH);
        if (measure_broken_line(&out) > 0) {
            broken++;
            assert_reason(verify(span_of_buffer(&out)), MAIL_OK);
        }
    }
    ck_assert_uint_eq(broken, 2);
    buffer_release(&out);
    regfree(&address);
}
END_TEST

void add_splice_tests(SRunner *runner)
{
    TCase *tests = add_case(runner, "splice");
    tcase_add_loop_test(tests, each_way_that_content_can_end_is_continued, 0, COUNT_OF(parts));
    tcase_add_loop_test(tests, a_character_may_end_in_any_quoted_printable_column, 0, 4);
    tcase_add_loop_test(tests, a_line_is_recoded_only_past_989_bytes, 0, 2);
    tcase_add_test(tests, auto_breaks_base64_that_looks_like_a_bitcoin_address);
    tcase_add_test(tests, a_plan_borrows_all_that_stays);
    tcase_add_test(tests, recoding_borrows_the_other_parts_and_keeps_to_the_budget);
    tcase_add_test(tests, a_key_of_another_domain_signs_nothing);
    tcase_add_test(tests, a_later_signature_that_fails_is_added_text);
    tcase_add_test(tests, threads_share_converters_and_sign_alike);
}
