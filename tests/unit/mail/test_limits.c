#include "fuzz/mail_sample.h"
#include "mail/author.h"
#include "mime/parser.h"
#include "unit/mail/fixture.h"

static void nest_multiparts(struct buffer *out, size_t depth)
{
    bool fits = true;
    for (size_t i = 0; i < depth; i++)
        fits = fits && buffer_printf(out, MIXED("%zub") "--%zub\n", i, i);
    fits = fits && buffer_append_string(out, "\nHi\n");
    for (size_t i = depth; i-- > 0;)
        fits = fits && buffer_printf(out, "--%zub--\n", i);
    ck_assert(fits);
}

static void nest_messages(struct buffer *out, size_t depth)
{
    repeat(out, MIXED("b") "--b\n\nHi\n--b\n", 1);
    repeat(out, "Content-Type: message/rfc822\n\n", depth - 1);
    repeat(out, "Subject: x\n\nHi\n--b--\n", 1);
}

static void add_parts(struct buffer *out, size_t count)
{
    repeat(out, MIXED("b"), 1);
    repeat(out, "--b\n\nHi\n", count - 1);
    repeat(out, "--b--\n", 1);
}

static void add_fields(struct buffer *out, size_t count)
{
    repeat(out, "To: a@example.net\n", count / 2);
    repeat(out, MIXED("b") "--b\n", 1);
    repeat(out, "A: b\n", count - count / 2 - 2);
    repeat(out, "\nHi\n--b--\n", 1);
}

static void add_header_bytes(struct buffer *out, size_t size)
{
    int width = (int)(size - (strlen(FROM) - 1) - strlen("Received: "));
    ck_assert(buffer_printf(out, "Received: %0*d\n\nHi\n", width, 0));
}

static void add_parameters(struct buffer *out, size_t count)
{
    repeat(out, "Content-Type: text/plain", 1);
    repeat(out, "; a=b", count);
    repeat(out, "\n\nHi\n", 1);
}

static void add_boundary(struct buffer *out, size_t size)
{
    int width = (int)size;
    ck_assert(
        buffer_printf(out, MIXED("%0*d") "--%0*d\n\nHi\n--%0*d--\n", width, 0, width, 0, width, 0));
}

static const struct {
    void (*build)(struct buffer *out, size_t amount);
    size_t limit;
    size_t far_past;
    enum mail_reason reason;
} limits[] = {
    {nest_multiparts, MIME_DEPTH_MAX, 20000, MAIL_TOO_COMPLEX},
    {nest_messages, MIME_DEPTH_MAX, 20000, MAIL_TOO_COMPLEX},
    {add_parts, MIME_PARTS_MAX, 200000, MAIL_TOO_COMPLEX},
    {add_fields, HEADER_FIELDS_MAX, 1000000, MAIL_TOO_COMPLEX},
    {add_header_bytes, MIME_HEADER_BYTES_MAX, 8 * MIB, MAIL_TOO_COMPLEX},
    {add_parameters, MIME_PARAMETERS_MAX, 100000, MAIL_TOO_COMPLEX},
    {add_boundary, MIME_BOUNDARY_MAX, 100000, MAIL_MALFORMED},
};

START_TEST(mail_past_a_limit_goes_on_unchanged)
{
    const size_t amounts[] = {limits[_i].limit, limits[_i].limit + 1, limits[_i].far_past};
    options.budget->limit = 4 * MIB;
    for (size_t i = 0; i < COUNT_OF(amounts); i++) {
        struct buffer message = {0};
        struct buffer out = {0};
        repeat(&message, FROM, 1);
        limits[_i].build(&message, amounts[i]);
        enum mail_reason expected = i == 0 ? MAIL_OK : limits[_i].reason;
        assert_reason(sign(span_of_buffer(&message), &out), expected);
        assert_reason(verify(span_of_buffer(&out)), expected);
        buffer_release(&message);
        buffer_release(&out);
    }
}
END_TEST

START_TEST(an_address_has_a_longest_local_part)
{
    struct buffer message = {0};
    ck_assert(buffer_printf(&message, "From: %0*d@example.org\n\nHi\n", AUTHOR_LOCAL_MAX + _i, 0));
    assert_reason(sign(span_of_buffer(&message), NULL), _i ? MAIL_NO_AUTHOR : MAIL_OK);
    buffer_release(&message);
}
END_TEST

START_TEST(the_texts_limits_hold_in_mail)
{
    struct buffer message = {0};
    options.limits.combining = 10;
    repeat(&message, FROM "\na", 1);
    repeat(&message, "\u0301", 10 + (size_t)_i);
    assert_reason(sign(span_of_buffer(&message), NULL), _i ? MAIL_TOO_COMPLEX : MAIL_OK);
    buffer_release(&message);
}
END_TEST

START_TEST(deep_groups_and_comments_need_no_stack)
{
    struct buffer message = {0};
    struct buffer out = {0};
    repeat(&message, FROM "To: ", 1);
    repeat(&message, "a:", 200000);
    repeat(&message, "\nCc: ", 1);
    repeat(&message, "(", 200000);
    repeat(&message, "\n\nHi\n", 1);
    assert_reason(sign(span_of_buffer(&message), &out), MAIL_OK);
    assert_reason(verify(span_of_buffer(&out)), MAIL_OK);
    buffer_release(&message);
    buffer_release(&out);
}
END_TEST

static const char *const hungry[] = {
    sample_message,
    FROM MIXED("b") "--b\nContent-Type: text/plain; charset=iso-2022-jp\n\nFrom \033$BF|\n--b\n"
                    "Content-Type: text/html; charset=latin1\n"
                    "Content-Transfer-Encoding: quoted-printable\n\n=E9\n--b--\n",
    FROM "Content-Type: text/plain; charset=utf-16le\nContent-Transfer-Encoding: base64\n\nSAA=\n",
    FROM "Content-Transfer-Encoding: quoted-printable\n\nopen line ",
};

/* Each growth of a buffer is refused in turn. A shortage must never change a digest. */
START_TEST(a_short_budget_gives_no_memory_or_the_right_result)
{
    cbind_bytes message = span_of_string(hungry[_i]);
    struct buffer right = {0};
    struct buffer out = {0};
    assert_reason(sign(message, &right), MAIL_OK);
    enum mail_reason signing = MAIL_NO_MEMORY;
    enum mail_reason verifying = MAIL_NO_MEMORY;
    for (size_t limit = 0; signing != MAIL_OK || verifying != MAIL_OK; limit += 64) {
        options.budget->limit = limit;
        signing = sign(message, &out);
        verifying = verify(span_of_buffer(&right));
        ck_assert(signing == MAIL_NO_MEMORY ||
                  (limit > 0 && span_equal(span_of_buffer(&out), span_of_buffer(&right))));
        ck_assert(verifying == MAIL_NO_MEMORY || verifying == MAIL_OK);
        ck_assert_uint_eq(options.budget->used, 0);
    }
    buffer_release(&right);
    buffer_release(&out);
}
END_TEST

void add_limit_tests(SRunner *runner)
{
    TCase *tests = add_case(runner, "limits");
    tcase_add_loop_test(tests, mail_past_a_limit_goes_on_unchanged, 0, COUNT_OF(limits));
    tcase_add_loop_test(tests, an_address_has_a_longest_local_part, 0, 2);
    tcase_add_loop_test(tests, the_texts_limits_hold_in_mail, 0, 2);
    tcase_add_test(tests, deep_groups_and_comments_need_no_stack);
    tcase_add_loop_test(tests, a_short_budget_gives_no_memory_or_the_right_result, 0,
                        COUNT_OF(hungry));
}
