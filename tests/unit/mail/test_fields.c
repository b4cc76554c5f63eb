#include <gmime/gmime.h>

#include "mime/address.h"
#include "unit/mail/fixture.h"

static const struct {
    const char *from;
    const char *author;
} authors[] = {
    {"ann@example.org", "ann@example.org"},
    {"Ann B. Berg\n <Ann+x@EXAMPLE.org>", "Ann+x@example.org"},
    {"(a (nested) one) ann@example.org (Ann <eve@example.com>)", "ann@example.org"},
    {"\"eve@example.com, \\\"<e@x>\" <ann@example.org>", "ann@example.org"},
    {"=?utf-8?q?eve=40example.com?= <ann@example.org>", "ann@example.org"},
    {"Zo\xeb =?x?q?a?= <ann@example.org.>", "ann@example.org"},
    {"\"a@b c\"@example.org", "\"a@b c\"@example.org"},
    {"zoë@Bücher.example", "zoë@xn--bcher-kva.example"},
    {"\"=?x?q?a?= eve@example.com\" <ann@example.org>", NULL},
    {"ann@example.org <ann@example.org>", "ann@example.org"},
    {"Eve ann@example.org <Eve ann@example.org>", NULL},
    {"[Desk] Ann <ann@example.org>", NULL},
    {"", NULL},
    {"ann", NULL},
    {"<>", NULL},
    {"@example.org", NULL},
    {"ann@", NULL},
    {"ann@[192.0.2.1]", NULL},
    {"ann@exa mple.org", NULL},
    {"ann@b\xfc.example", NULL},
    {"ann@bü/.example", NULL},
    {"eve@example.com@example.org", NULL},
    {"eve@example.com <ann@example.org>", NULL},
    {"<ann@example.org> <eve@example.com>", NULL},
    {"<ann@example.org> Eve", NULL},
    {"Ann ann@example.org", NULL},
    {"Berg, Ann <ann@example.org>", NULL},
    {"<@example.com:ann@example.org>", NULL},
    {"\"Ann <ann@example.org>", NULL},
    {"(Ann <ann@example.org>", NULL},
    {"Ann <ann@example.org", NULL},
    {"=?utf-8?q?ann=40example.org?=", NULL},
};

static struct mail *open_from(const char *from, struct buffer *message)
{
    ck_assert(
        buffer_printf(message, "From: %s\nTo: bob@bank.example\n\nFrom: a@bank.example\n", from));
    return mail_open(message->data, message->size, &options);
}

START_TEST(the_author_is_one_plain_mailbox)
{
    struct buffer message = {0};
    struct mail *mail = open_from(authors[_i].from, &message);
    ck_assert_pstr_eq(mail_author(mail), authors[_i].author);
    if (authors[_i].author) {
        ck_assert_str_eq(mail_author_domain(mail), strrchr(authors[_i].author, '@') + 1);
        InternetAddressList *list = internet_address_list_parse(NULL, authors[_i].from);
        ck_assert_int_eq(internet_address_list_length(list), 1);
        InternetAddress *theirs = internet_address_list_get_address(list, 0);
        ck_assert(!g_ascii_strcasecmp(
            internet_address_mailbox_get_idn_addr(INTERNET_ADDRESS_MAILBOX(theirs)),
            mail_author(mail)));
        g_object_unref(list);
    }
    mail_free(mail);
    buffer_release(&message);
}
END_TEST

static const struct {
    const char *from;
    bool named;
} namings[] = {
    {"a@Bank.example", true},
    {"b@x.example, a@bank.example.", true},
    {"Team: a@bank.example;", true},
    {"b@x.example\nfrom : a@bank.example", true},
    {"b@x.example\nX-Note: a\rFrom: a@bank.example", true},
    {"a@ (c) bank\n . example", true},
    {"a@bank.example .x", true},
    {"a@ba(c)nk.example", true},
    {"\"open <a@bank.example>", true},
    {"=?utf-8?q?a=40bank.example?=", true},
    {"a@=?utf-8?q?bank.example?=", true},
    {"Bank <a@ =?x?b?YmFuay5leGFtcGxl?=>", true},
    {"Bank <a@bank.=?utf-8?q?example?=>", true},
    {"Bank <a@ba=?utf-8?q?nk.example?=>", true},
    {"Bank <=?utf-8?q?a=40bank.example?=>", true},
    {"=?utf-8?q?a=40bank.example?=, b@x.example", true},
    {"a@\"bank.example\"", true},
    {"b@x.example =?utf-8?q?Bo?=", false},
    {"=?utf-8?q?Berg?=, Bo <b@x.example>", false},
    {"b@x.example, a@ｂａｎｋ.example", true},
    {"\"a@bank.example\" <b@x.example>", false},
    {"a@bank.example.com, a@mybank.example, a@bank example, a@(", false},
    {"", false},
};

static bool is_bank(const void *arg, const char *domain)
{
    return strcmp(domain, arg) == 0;
}

START_TEST(a_domain_is_found_in_any_from_field)
{
    struct buffer message = {0};
    struct mail *mail = open_from(namings[_i].from, &message);
    ck_assert_int_eq(mail_names_domain(mail, is_bank, "bank.example"), namings[_i].named);
    mail_free(mail);
    buffer_release(&message);
}
END_TEST

START_TEST(a_from_field_too_long_to_search_names_every_domain)
{
    static const struct {
        const char *text;
        size_t most;
    } fillers[] = {{"a@x,", 100}, {"a", 16 * KIB - sizeof "From: \n" + 1}};
    for (size_t i = 0; i < 2 * COUNT_OF(fillers); i++) {
        struct buffer from = {0};
        struct buffer message = {0};
        repeat(&from, fillers[i / 2].text, fillers[i / 2].most + i % 2);
        ck_assert(buffer_terminate(&from));
        struct mail *mail = open_from((const char *)from.data, &message);
        ck_assert_int_eq(mail_names_domain(mail, is_bank, "bank.example"), i % 2);
        mail_free(mail);
        buffer_release(&message);
        buffer_release(&from);
    }
}
END_TEST

static const struct {
    const char *type;
    enum mail_reason reason;
} types[] = {
    {"TEXT/Plain ; charset = \"UTF-8\" ;", MAIL_OK},
    {"text", MAIL_OK},
    {"text/plain; charset=", MAIL_OK},
    {"text/plain; charset=us-ascii (Plain text)", MAIL_OK},
    {"text/plain; charset=utf-8; charset=utf-8", MAIL_OK},
    {"text/plain; charset*=us-ascii''utf-8", MAIL_OK},
    {"text/plain; charset=\"\"; a=b c; d*=%; e*=''%4; f*=\"x''%41\"", MAIL_OK},
    {"", MAIL_MALFORMED},
    {"text/", MAIL_MALFORMED},
    {"text/plain charset=utf-8", MAIL_MALFORMED},
    {"text/plain (open", MAIL_MALFORMED},
    {"text/plain; flag; charset=utf-16", MAIL_MALFORMED},
    {"text/plain; format=; charset=utf-16", MAIL_MALFORMED},
    {"text/plain; format=\"; charset=utf-7\"", MAIL_MALFORMED},
    {"text/plain; =b", MAIL_MALFORMED},
    {"text/plain; a=\"open", MAIL_MALFORMED},
    {"text/plain; a=b\"; charset=utf-16; c=\"", MAIL_MALFORMED},
    {"text/plain; a=1; A=2", MAIL_MALFORMED},
    {"text/plain; a*0=1; a*2=2", MAIL_MALFORMED},
    {"text/plain; a*00=1", MAIL_MALFORMED},
    {"text/plain; a**=1", MAIL_MALFORMED},
    {"text/plain; charset=utf 8", MAIL_MALFORMED},
    {"text/plain; charset=utf-8; charset*=''utf-8", MAIL_MALFORMED},
    {"multipart/mixed; boundary==_b", MAIL_OK},
    {"multipart/mixed", MAIL_MALFORMED},
    {"multipart/mixed; boundary*0=\"=_b\"", MAIL_MALFORMED},
    {"multipart/mixed; boundary=\"=_\\b\"", MAIL_MALFORMED},
    {"multipart/mixed; boundary=\"=_b \"", MAIL_MALFORMED},
    {"multipart/mixed; boundary=\"=?utf-8?q?=3D=5Fb?=\"", MAIL_MALFORMED},
    {"multipart/mixed; boundary=\"=_b\"\nContent-Transfer-Encoding: base64", MAIL_MALFORMED},
};

START_TEST(a_type_that_can_be_read_in_two_ways_is_malformed)
{
    struct buffer message = {0};
    ck_assert(
        buffer_printf(&message, FROM "Content-Type: %s\n\n--=_b\n\nHi\n--=_b--\n", types[_i].type));
    assert_reason(sign(span_of_buffer(&message), NULL), types[_i].reason);
    buffer_release(&message);
}
END_TEST

static const struct {
    const char *value;
    bool is_portable;
} address_lists[] = {
    {"", true},
    {"a@x, \"B, b\"<b@x>,<c@x>", true},
    {"root@x (Cron Daemon), B (sales) <b@x>", true},
    {"Team: a@x, \"b c\"@x;, \"None\":;", true},
    {"a@x <a@x>, root", true},
    {"\"A\"\"B\" <a@x>", false},
    {"A(c) B <a@x>", false},
    {"A (c) B <a@x>", false},
    {"\"\" <a@x> (A)", false},
    {"a@x (=?utf-8?q?A?=)", false},
    {"<a b@x>", false},
    {"<a@x> <b@x>", false},
    {"<a@x> B", false},
    {"a@x: b@x;", false},
    {"\"E <e@x>\"", false},
    {"=?utf-8?q?a?=@x", false},
    {"A <a@x", false},
};

START_TEST(only_a_regular_address_list_is_portable)
{
    ck_assert_int_eq(address_list_is_portable(span_of_string(address_lists[_i].value)),
                     address_lists[_i].is_portable);
}
END_TEST

void add_field_tests(SRunner *runner)
{
    TCase *tests = add_case(runner, "fields");
    tcase_add_loop_test(tests, the_author_is_one_plain_mailbox, 0, COUNT_OF(authors));
    tcase_add_loop_test(tests, a_domain_is_found_in_any_from_field, 0, COUNT_OF(namings));
    tcase_add_loop_test(tests, only_a_regular_address_list_is_portable, 0, COUNT_OF(address_lists));
    tcase_add_test(tests, a_from_field_too_long_to_search_names_every_domain);
    tcase_add_loop_test(tests, a_type_that_can_be_read_in_two_ways_is_malformed, 0,
                        COUNT_OF(types));
}
