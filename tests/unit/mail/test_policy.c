/* The mail policy: which mail is outgoing, what it must have, and what becomes of it. */
#include <stdio.h>
#include <string.h>

#include "mail/disposition.h"
#include "unit/main.h"
#include "util/macros.h"

#define LIST(...)                                                                                  \
    ((struct string_list){(const char *[]){__VA_ARGS__}, COUNT_OF(((const char *[]){__VA_ARGS__}))})
#define ADD_LOOP(tests, test, rows) tcase_add_loop_test(tests, test, 0, (int)COUNT_OF(rows))

static const struct mail_origin stranger = {0};

static cbind_context *context;

static void make_context(void)
{
    context = cbind_context_new(NULL);
}

static void free_context(void)
{
    cbind_context_free(context);
}

static struct mail *open_message(const char *text)
{
    struct mail *mail =
        mail_open((const uint8_t *)text, strlen(text), &(struct mail_options){.context = context});
    ck_assert_ptr_nonnull(mail);
    return mail;
}

/* ---- Outgoing or not ---- */

static bool login_signs(const struct mail_policy *policy, const char *login, const char *author)
{
    return policy_is_outgoing(policy, &(struct mail_origin){.login = login}, author);
}

/* The first letters of the checks that allow it: address, domain, any ("*") and listed. */
static const struct {
    const char *login;
    const char *author;
    const char *without_domain;
    const char *with_domain; /* login_domain = "example.org" */
} logins[] = {
    {"alice", "alice@example.org", "ad*", "ad*"},
    {"ALICE", "Alice@example.org", "ad*", "ad*"},
    {"alice", "alice@customer.example", "ad*", "*"},
    {"alice", "alice@sub.example.org", "ad*", "*"},
    {"alice", "ceo@example.org", "*", "d*"},
    {"alic", "alice@customer.example", "*", "*"},
    {"alicea", "alice@customer.example", "*", "*"},
    {"alice@Example.ORG", "alice@example.org", "ad*", "ad*"},
    {"alice@example.org", "ceo@example.org", "d*", "d*"},
    {"alice@example.org", "alice@customer.example", "*", "*"},
    {"alice@customer.example", "alice@customer.example", "ad*", "ad*"},
    {"alice@customer.example", "ceo@customer.example", "d*", "d*"},
    {"alice@sub.example.org", "ceo@example.org", "*", "*"},
    {"alice@example.org@evil.example", "alice@example.org", "*", "*"},
    {"alice@", "alice@example.org", "*", "*"},
    {"alice", NULL, "*", "*"},
    {"", "alice@example.org", "", ""},
    {NULL, "alice@example.org", "", ""},
    {"alice", "alice+shop@example.org", "*", "d*"},
    {"anna@bücher.example", "anna@xn--bcher-kva.example", "ad*", "ad*"},
    {"Anna@Bücher.example", "ceo@xn--bcher-kva.example", "d*", "d*"},
    /* Other accounts, although IDNA maps their domains to example.org. */
    {"alice@\uff45xample.org", "alice@example.org", "*", "*"},
    {"alice@exa\u00admple.org", "alice@example.org", "*", "*"},
    {"alice@example.org.", "alice@example.org", "*", "*"},
    /* What `logins` grants. */
    {"shop", "Sales@customer.example", "ad*l", "ad*l"},
    {"shop", "anyone@shop.example", "ad*l", "ad*l"},
    {"shop", "anyone@sub.shop.example", "*", "*"},
    {"shop", "ceo@customer.example", "*", "*"},
    {"shop", "shop@example.org", "ad*", "ad*"},
    {"shop@example.org", "sales@customer.example", "*", "ad*l"},
    {"shop@evil.example", "sales@customer.example", "*", "*"},
    {"shop@example.org@example.org", "sales@customer.example", "*", "*"},
    {"desk@example.org", "help@customer.example", "ad*l", "ad*l"},
    {"desk", "help@customer.example", "*", "ad*l"},
    {"desk@evil.example", "help@customer.example", "*", "*"},
};

static void assert_checks(struct mail_policy *policy, int row, const char *expected)
{
    static const char letters[] = {
        [LOGIN_ADDRESS] = 'a', [LOGIN_DOMAIN] = 'd', [LOGIN_ANY] = '*', [LOGIN_LISTED] = 'l'};
    char found[sizeof letters + 1] = "";
    for (size_t check = 0; check < sizeof letters; check++) {
        policy->login_check = (enum login_check)check;
        if (login_signs(policy, logins[row].login, logins[row].author))
            found[strlen(found)] = letters[check];
    }
    ck_assert_str_eq(found, expected);
}

START_TEST(a_login_uses_only_its_addresses)
{
    struct login_entry entries[] = {{"shop", LIST("sales@customer.example", "@shop.example")},
                                    {"Desk@example.org", LIST("help@customer.example")}};
    struct mail_policy policy = {.logins = {entries, COUNT_OF(entries)}};
    ck_assert_ptr_null(policy_sort(&policy));
    assert_checks(&policy, _i, logins[_i].without_domain);
    policy.login_domain = "example.org";
    assert_checks(&policy, _i, logins[_i].with_domain);
}
END_TEST

START_TEST(a_login_over_the_limit_matches_nothing)
{
    struct mail_policy policy = {.login_check = LOGIN_DOMAIN, .login_domain = "example.org"};
    char login[POLICY_NAME_MAX + 2] = "";
    memset(login, 'a', POLICY_NAME_MAX);
    ck_assert(login_signs(&policy, login, "ceo@example.org"));
    login[POLICY_NAME_MAX] = 'a';
    ck_assert(!login_signs(&policy, login, "ceo@example.org"));
}
END_TEST

START_TEST(a_login_with_two_entries_is_named)
{
    struct login_entry entries[] = {{.login = "ann"}, {.login = "bob"}, {.login = "ANN"}};
    struct mail_policy policy = {.logins = {entries, COUNT_OF(entries)}};
    ck_assert_int_eq(strcasecmp(policy_sort(&policy), "ann"), 0);
}
END_TEST

START_TEST(a_trusted_way_in_needs_no_login_or_author)
{
    struct mail_policy policy = {.daemon_names = LIST("LOCAL", "APP"), .login_check = LOGIN_LISTED};
    policy_sort(&policy);
    ck_assert(policy_is_outgoing(&policy, &(struct mail_origin){.trusted = true}, NULL));
    ck_assert(policy_is_outgoing(&policy, &(struct mail_origin){.daemon_name = "app"}, NULL));
    ck_assert(!policy_is_outgoing(&policy, &(struct mail_origin){.daemon_name = "APPS"}, NULL));
    ck_assert(!policy_is_outgoing(&policy, &(struct mail_origin){.daemon_name = ""}, NULL));
    ck_assert(!policy_is_outgoing(&policy, &stranger, "alice@example.org"));
}
END_TEST

START_TEST(senders_are_excluded_by_address_or_domain)
{
    struct mail_policy policy = {.excluded_senders = LIST("robot@example.org", "@lists.example")};
    policy_sort(&policy);
    ck_assert(policy_excludes(&policy, "Robot@example.org"));
    ck_assert(policy_excludes(&policy, "any@lists.example"));
    ck_assert(!policy_excludes(&policy, "robots@example.org"));
    ck_assert(!policy_excludes(&policy, "any@sub.lists.example"));
    ck_assert(!policy_excludes(&policy, NULL));
}
END_TEST

static const struct {
    const char *entry;
    const char *delimiter;
    const char *address;
    bool matches;
} entries_and_addresses[] = {
    {"ann@x.example", NULL, "ann+a@x.example", false},
    {"ann@x.example", "+", "Ann+a+b@x.example", true},
    {"ann@x.example", "+", "ann+@x.example", true},
    {"ann@x.example", "+", "ann-a@x.example", false},
    {"ann@x.example", "+-", "ann-a+b@x.example", true},
    {"ann@x.example", "+", "anna+a@x.example", false},
    {"ann@x.example", "+", "ann+a@y.example", false},
    {"ann@x.example", "+", "\"ann+a\"@x.example", false},
    {"ann@x.example", "-", "ann@x.example-y.example", false},
    {"ann+a@x.example", "+", "ann+a@x.example", true},
    {"ann+a@x.example", "+", "ann@x.example", false},
    {"ann+a@x.example", "+", "ann+b@x.example", false},
    {"ann+*@x.example", NULL, "ANN+a@x.example", true},
    {"ann+*@x.example", NULL, "ann+@x.example", true},
    {"ann+*@x.example", NULL, "ann@x.example", false},
    {"ann+*@x.example", NULL, "ann+a@sub.x.example", false},
    {"ann+*@x.example", NULL, "ann+a@x.example.net", false},
    {"*-bounces@x.example", NULL, "a-b-bounces@x.example", true},
    {"*-bounces@x.example", NULL, "a-bounces+b@x.example", false},
    {"*-bounces@x.example", "+", "a-bounces+b@x.example", true},
    {"a*b**c@x.example", NULL, "abcbc@x.example", true},
    {"a*b**c@x.example", NULL, "acb@x.example", false},
};

START_TEST(lists_know_extensions_and_patterns)
{
    struct mail_policy policy = {
        .recipient_delimiter = entries_and_addresses[_i].delimiter,
        .excluded_senders =
            LIST("z*@z.example", "a@a.example", entries_and_addresses[_i].entry, "z@z.example")};
    policy_sort(&policy);
    ck_assert(policy_excludes(&policy, entries_and_addresses[_i].address) ==
              entries_and_addresses[_i].matches);
    ck_assert(policy_excludes(&policy, "a@a.example") && policy_excludes(&policy, "zz@z.example"));
}
END_TEST

static const struct {
    const char *login_domain;
    enum login_check check;
    unsigned risks;
} risks[] = {
    {NULL, LOGIN_ADDRESS, LOGIN_RISK_NO_DOMAIN},
    {"example.org", LOGIN_ADDRESS, LOGIN_RISK_NAMESAKE},
    {NULL, LOGIN_DOMAIN, LOGIN_RISK_NO_DOMAIN | LOGIN_RISK_REALM},
    {"example.org", LOGIN_DOMAIN, LOGIN_RISK_REALM},
    {"example.org", LOGIN_ANY, LOGIN_RISK_UNCHECKED},
    {NULL, LOGIN_LISTED, 0},
};

START_TEST(logins_are_a_risk_with_several_domains)
{
    struct mail_policy policy = {.login_check = risks[_i].check,
                                 .login_domain = risks[_i].login_domain};
    ck_assert_uint_eq(policy_login_risks(&policy, 1), 0);
    ck_assert_uint_eq(policy_login_risks(&policy, 2), risks[_i].risks);
}
END_TEST

/* ---- Required or not ---- */

static const struct {
    const char *message;
    enum requirement expected;
} senders[] = {
    {"From: a@EXAMPLE.org\n\n", REQUIRE_SIGNATURE},
    {"From: a@sub.example.org\n\n", REQUIRE_NOTHING},
    {"From: a@bank.example\n\n", REQUIRE_SIGNATURE},
    {"From: a@pay.bank.example\n\n", REQUIRE_PASS},
    {"From: a@x.pay.bank.example\n\n", REQUIRE_PASS},
    {"From: a@pay.nobank.example\n\n", REQUIRE_NOTHING},
    {"From: a@both.example\n\n", REQUIRE_PASS},
    {"From: a@example.org, b@both.example\n\n", REQUIRE_PASS},
    {"From: b@example.com\nFrom: a@example.org\n\n", REQUIRE_SIGNATURE},
    {"From: Alice <a@both.example\n\n", REQUIRE_PASS},
    {"To: a@example.org\n\n", REQUIRE_NOTHING},
};

START_TEST(the_strictest_from_domain_sets_the_requirement)
{
    struct mail_policy policy = {.require_signature =
                                     LIST("example.org", "both.example", "bank.example"),
                                 .require_pass = LIST("both.example", ".bank.example")};
    policy_sort(&policy);
    struct mail *mail = open_message(senders[_i].message);
    ck_assert_int_eq(policy_requirement(&policy, mail), senders[_i].expected);
    mail_free(mail);
}
END_TEST

START_TEST(an_unread_from_may_name_any_domain)
{
    struct mail_policy policy = {0};
    ck_assert_int_eq(policy_requirement(&policy, NULL), REQUIRE_NOTHING);
    policy.require_signature = LIST("example.org");
    ck_assert_int_eq(policy_requirement(&policy, NULL), REQUIRE_SIGNATURE);
    policy.require_pass = LIST("example.net");
    ck_assert_int_eq(policy_requirement(&policy, NULL), REQUIRE_PASS);
}
END_TEST

/* ---- The action ---- */

#define MISSING "fail; reason=signature-required"

/* With on_missing = "reject". Each array is by requirement: nothing, a signature, a pass. */
static const struct {
    struct mail_result result;
    enum policy_action action[3];
    bool missing[3];
} verdicts[] = {
    {{.verdict = CBIND_VERDICT_NONE, .reason = MAIL_NO_SIGNATURE},
     {POLICY_ACCEPT, POLICY_REJECT, POLICY_REJECT},
     {false, true, true}},
    {{.verdict = CBIND_VERDICT_UNKNOWN, .reason = MAIL_UNKNOWN_KEY},
     {POLICY_ACCEPT, POLICY_REJECT, POLICY_REJECT},
     {false, true, true}},
    {{.verdict = CBIND_VERDICT_FAIL, .reason = MAIL_MODIFIED},
     {POLICY_ACCEPT, POLICY_REJECT, POLICY_REJECT},
     {false, false, false}},
    {{.verdict = CBIND_VERDICT_TEMPERROR, .reason = MAIL_KEY_UNAVAILABLE},
     {POLICY_ACCEPT, POLICY_DEFER, POLICY_DEFER},
     {false, false, false}},
    {{.verdict = CBIND_VERDICT_PARTIAL, .reason = MAIL_HTML_CHANGED},
     {POLICY_ACCEPT, POLICY_ACCEPT, POLICY_REJECT},
     {false, false, true}},
    {{.verdict = CBIND_VERDICT_PASS, .reason = MAIL_OK},
     {POLICY_ACCEPT, POLICY_ACCEPT, POLICY_ACCEPT},
     {false, false, false}},
};

START_TEST(each_verdict_meets_each_requirement)
{
    const struct mail_result *result = &verdicts[_i].result;
    for (enum requirement required = REQUIRE_NOTHING; required <= REQUIRE_PASS; required++) {
        struct mail_policy policy = {.on_missing = POLICY_REJECT};
        struct disposition found = disposition_verified(&policy, result, required);
        bool missing = verdicts[_i].missing[required];
        ck_assert_int_eq(found.action, verdicts[_i].action[required]);
        ck_assert_str_eq(found.result, missing ? MISSING : result->header);
        ck_assert_str_eq(found.outcome.verdict,
                         missing ? "fail" : cbind_verdict_name(result->verdict));
        ck_assert_pstr_eq(found.outcome.detail, missing ? mail_reason_name(result->reason) : NULL);

        policy.on_missing = POLICY_ACCEPT;
        found = disposition_verified(&policy, result, required);
        ck_assert_int_eq(found.action, POLICY_ACCEPT);
        ck_assert_str_eq(found.result, missing ? MISSING : result->header);
    }
}
END_TEST

START_TEST(a_verdict_takes_only_its_own_action)
{
    struct mail_policy policy = {0};
    policy.on_verdict[verdicts[_i].result.verdict] = POLICY_QUARANTINE;
    for (int row = 0; row < (int)COUNT_OF(verdicts); row++) {
        struct disposition found =
            disposition_verified(&policy, &verdicts[row].result, REQUIRE_NOTHING);
        ck_assert_int_eq(found.action, row == _i ? POLICY_QUARANTINE : POLICY_ACCEPT);
        ck_assert_str_eq(found.outcome.action, row == _i ? "quarantined" : "verified");
    }
}
END_TEST

START_TEST(a_missing_signature_takes_the_most_severe_action)
{
    static const struct mail_result partial = {.verdict = CBIND_VERDICT_PARTIAL,
                                               .reason = MAIL_TEXT_ADDED};
    struct mail_policy policy = {0};
    enum policy_action *settings[] = {&policy.on_missing, &policy.on_verdict[CBIND_VERDICT_FAIL],
                                      &policy.on_verdict[CBIND_VERDICT_PARTIAL]};
    for (size_t chosen = 0; chosen < COUNT_OF(settings); chosen++) {
        for (size_t i = 0; i < COUNT_OF(settings); i++)
            *settings[i] = i == chosen ? POLICY_QUARANTINE : POLICY_DEFER;
        ck_assert_int_eq(disposition_verified(&policy, &partial, REQUIRE_PASS).action,
                         POLICY_QUARANTINE);
    }
}
END_TEST

START_TEST(our_own_failure_never_rejects)
{
    static const struct mail_result failure = {.verdict = CBIND_VERDICT_TEMPERROR,
                                               .reason = MAIL_NO_MEMORY};
    struct mail_policy policy = {.on_missing = POLICY_REJECT};
    policy.on_verdict[CBIND_VERDICT_FAIL] = POLICY_REJECT;
    policy.on_verdict[CBIND_VERDICT_TEMPERROR] = POLICY_QUARANTINE;
    struct disposition found = disposition_verified(&policy, &failure, REQUIRE_NOTHING);
    ck_assert(found.action == POLICY_ACCEPT && !found.result);
    ck_assert_str_eq(found.outcome.reason, "no-memory");
    ck_assert_int_eq(disposition_verified(&policy, &failure, REQUIRE_PASS).action, POLICY_DEFER);
    ck_assert_int_eq(disposition_unsigned(&policy, MAIL_INTERNAL).action, POLICY_ACCEPT);
    policy.on_error = POLICY_DEFER;
    ck_assert_int_eq(disposition_unsigned(&policy, MAIL_INTERNAL).action, POLICY_DEFER);
    ck_assert_int_eq(disposition_unsigned(&policy, MAIL_NO_TEXT).action, POLICY_ACCEPT);
}
END_TEST

#define ALICE "From: alice@example.org\n\n"
#define ROBOT "From: robot@example.org\n\n"
#define CAROL "From: carol@example.net\n\n"

/* example.org must sign, and its robot is excluded. */
static const struct {
    const char *message; /* NULL where it could not be opened */
    const char *login;
    enum message_loss loss;
    bool author_lost;
    const char *expected; /* the next step, or the action and its reason */
} screenings[] = {
    {ALICE, "alice", MESSAGE_WHOLE, false, "sign"},
    {ALICE, "bob", MESSAGE_WHOLE, false, "verify"},
    {ROBOT, "robot", MESSAGE_WHOLE, false, "skipped excluded"},
    {ROBOT, "robot", MESSAGE_TOO_LARGE, false, "skipped excluded"},
    {ROBOT, NULL, MESSAGE_WHOLE, false, "verify"},
    {ALICE, "alice", MESSAGE_TOO_LARGE, false, "skipped too-large"},
    {ALICE, NULL, MESSAGE_TOO_LARGE, false, "rejected signature-required"},
    {CAROL, NULL, MESSAGE_TOO_LARGE, false, "skipped too-large"},
    {CAROL, "carol", MESSAGE_TOO_LARGE, true, "rejected signature-required"},
    {ALICE, "alice", MESSAGE_MALFORMED, false, "skipped malformed"},
    {ALICE, NULL, MESSAGE_MALFORMED, false, "rejected signature-required"},
    {CAROL, NULL, MESSAGE_MALFORMED, false, "verified malformed"},
    {CAROL, NULL, MESSAGE_NO_MEMORY, false, "skipped no-memory"},
    {ALICE, NULL, MESSAGE_NO_MEMORY, false, "deferred no-memory"},
    {NULL, NULL, MESSAGE_WHOLE, false, "deferred no-memory"},
};

START_TEST(the_header_decides_the_next_step)
{
    struct mail_policy policy = {.excluded_senders = LIST("robot@example.org"),
                                 .require_signature = LIST("example.org"),
                                 .on_missing = POLICY_REJECT};
    struct mail *mail = screenings[_i].message ? open_message(screenings[_i].message) : NULL;
    struct screening found =
        disposition_screen(&policy, &(struct mail_origin){.login = screenings[_i].login}, mail,
                           screenings[_i].loss, screenings[_i].author_lost);
    char text[64];
    if (found.decided)
        snprintf(text, sizeof text, "%s %s", found.disposition.outcome.action,
                 found.disposition.outcome.reason);
    else
        snprintf(text, sizeof text, "%s", found.outgoing ? "sign" : "verify");
    ck_assert_str_eq(text, screenings[_i].expected);
    mail_free(mail);
}
END_TEST

START_TEST(a_dry_run_changes_no_body_and_refuses_nothing)
{
    static const struct mail_plan plan;
    cbind_key *key = cbind_key_generate(CBIND_ALGORITHM_ED25519, "example.org", "s1", NULL);
    struct mail_policy policy = {.on_missing = POLICY_REJECT};
    ck_assert_ptr_eq(disposition_signed(&policy, &plan, key).plan, &plan);
    policy.dry_run = true;
    struct disposition found = disposition_signed(&policy, &plan, key);
    ck_assert_ptr_null(found.plan);
    ck_assert_str_eq(found.outcome.action, "would-sign");
    found = disposition_verified(&policy, &verdicts[0].result, REQUIRE_SIGNATURE);
    ck_assert_int_eq(found.action, POLICY_ACCEPT);
    ck_assert_str_eq(found.outcome.action, "would-reject");
    ck_assert_str_eq(found.result, MISSING);
    cbind_key_free(key);
}
END_TEST

static struct mail_outcome outcome_for_bob(const char *message)
{
    struct mail_policy policy = {0};
    struct mail *mail = open_message(message);
    struct screening screening = disposition_screen(&policy, &(struct mail_origin){.login = "bob"},
                                                    mail, MESSAGE_WHOLE, false);
    mail_free(mail);
    struct disposition found = disposition_verified(&policy, &verdicts[0].result, REQUIRE_NOTHING);
    disposition_explain(&found, screening.not_signed);
    return found.outcome;
}

START_TEST(a_login_that_did_not_fit_is_logged)
{
    struct mail_outcome outcome = outcome_for_bob("From: ann@example.org\n\n");
    ck_assert_str_eq(outcome.not_signed, "login-mismatch");
    ck_assert_ptr_nonnull(strstr(outcome.detail, "login may not use"));
    outcome = outcome_for_bob("From: [Desk] Bob <bob@example.org>\n\n");
    ck_assert_str_eq(outcome.not_signed, "no-author");
    ck_assert_ptr_null(strstr(outcome.detail, "login"));
}
END_TEST

void add_suites(SRunner *runner)
{
    Suite *suite = suite_create("policy");
    TCase *tests = tcase_create("policy");
    tcase_add_checked_fixture(tests, make_context, free_context);
    ADD_LOOP(tests, a_login_uses_only_its_addresses, logins);
    tcase_add_test(tests, a_login_over_the_limit_matches_nothing);
    tcase_add_test(tests, a_login_with_two_entries_is_named);
    tcase_add_test(tests, a_trusted_way_in_needs_no_login_or_author);
    tcase_add_test(tests, senders_are_excluded_by_address_or_domain);
    ADD_LOOP(tests, lists_know_extensions_and_patterns, entries_and_addresses);
    ADD_LOOP(tests, logins_are_a_risk_with_several_domains, risks);
    ADD_LOOP(tests, the_strictest_from_domain_sets_the_requirement, senders);
    tcase_add_test(tests, an_unread_from_may_name_any_domain);
    ADD_LOOP(tests, each_verdict_meets_each_requirement, verdicts);
    ADD_LOOP(tests, a_verdict_takes_only_its_own_action, verdicts);
    tcase_add_test(tests, a_missing_signature_takes_the_most_severe_action);
    tcase_add_test(tests, our_own_failure_never_rejects);
    ADD_LOOP(tests, the_header_decides_the_next_step, screenings);
    tcase_add_test(tests, a_dry_run_changes_no_body_and_refuses_nothing);
    tcase_add_test(tests, a_login_that_did_not_fit_is_logged);
    suite_add_tcase(suite, tests);
    srunner_add_suite(runner, suite);
}
