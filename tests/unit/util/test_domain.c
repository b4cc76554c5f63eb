/* Signed mail holds domains as GMime converted them. */
#include <gmime/gmime.h>

#include "unit/main.h"
#include "util/domain.h"

static const struct {
    const char *name;
    const char *ascii; /* NULL if it is refused */
} domains[] = {
    {"Example.ORG..", "example.org"},
    {"B\u00dccher.example", "xn--bcher-kva.example"},
    {"bu\u0308cher.example", "xn--bcher-kva.example"},
    {"fa\u00df.example", "xn--fa-hia.example"},
    {"\uff45xample\u3002org", "example.org"},
    {"a\u200db.example", NULL},
    {"b\xfc.example", NULL},
    {"a b.example", NULL},
    {".", NULL},
};

START_TEST(domains_become_lower_case_a_labels)
{
    char domain[CBIND_SIGNER_MAX + 1];
    bool ok = domain_to_ascii(span_of_string(domains[_i].name), domain);
    ck_assert_pstr_eq(ok ? domain : NULL, domains[_i].ascii);
}
END_TEST

static void compare_with_gmime(const char *address)
{
    InternetAddress *mailbox = internet_address_mailbox_new(NULL, address);
    const char *theirs = internet_address_mailbox_get_idn_addr(INTERNET_ADDRESS_MAILBOX(mailbox));
    /* GMime returns a name that it cannot convert as it was. */
    bool converted = true;
    for (const char *at = theirs + 2; *at; at++)
        converted &= g_ascii_isalnum(*at) || strchr("-._", *at);
    char ours[CBIND_SIGNER_MAX + 1];
    bool ok = domain_to_ascii(span_of_string(address + 2), ours);
    if (ok != converted || (ok && g_ascii_strcasecmp(ours, theirs + 2) != 0))
        ck_abort_msg("%s: GMime gives %s, and we %s", address, theirs, ok ? ours : "refuse");
    g_object_unref(mailbox);
}

START_TEST(every_character_converts_as_in_gmime)
{
    g_mime_init();
    for (gunichar character = 0x80; character < 0x20000; character += character < 0x3400 ? 1 : 7) {
        char utf8[8] = {0};
        char address[64];
        g_unichar_to_utf8(character, utf8);
        snprintf(address, sizeof address, "a@%s.example", utf8);
        compare_with_gmime(address);
        snprintf(address, sizeof address, "a@_x.A%sb.example", utf8);
        compare_with_gmime(address);
    }
}
END_TEST

void add_suites(SRunner *runner)
{
    TCase *cases = tcase_create("domain");
    tcase_set_timeout(cases, 60);
    tcase_add_loop_test(cases, domains_become_lower_case_a_labels, 0, COUNT_OF(domains));
    tcase_add_test(cases, every_character_converts_as_in_gmime);
    Suite *suite = suite_create("domain");
    suite_add_tcase(suite, cases);
    srunner_add_suite(runner, suite);
}
