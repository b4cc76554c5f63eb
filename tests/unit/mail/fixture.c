#include "unit/mail/fixture.h"

#include "fuzz/mail_peer.h"
#include "fuzz/mail_sample.h"

static struct budget budget;
struct mail_options options;
struct mail_sign_options sign_options;
cbind_keyring *ring;

static void set_up(void)
{
    budget.limit = 512 * MIB;
    options = (struct mail_options){cbind_context_new(NULL), &budget, .now = SAMPLE_TIME};
    cbind_key *key = cbind_key_from_pem(sample_key, strlen(sample_key), NULL, NULL, NULL);
    ring = cbind_keyring_new(NULL);
    ck_assert(cbind_keyring_add(ring, key, NULL));
    sign_options = (struct mail_sign_options){.key = key};
    cbind_key_free(key);
}

static void tear_down(void)
{
    cbind_keyring_free(ring);
    cbind_context_free(options.context);
    ck_assert_uint_eq(budget.used, 0);
}

TCase *add_case(SRunner *runner, const char *name)
{
    Suite *suite = suite_create(name);
    TCase *tests = tcase_create(name);
    tcase_add_checked_fixture(tests, set_up, tear_down);
    suite_add_tcase(suite, tests);
    srunner_add_suite(runner, suite);
    return tests;
}

static enum mail_reason sign_and_tell(cbind_bytes message, struct buffer *out, bool *recoded)
{
    struct mail *mail = mail_open(message.data, message.size, &options);
    if (!mail)
        return MAIL_NO_MEMORY;
    const struct mail_plan *plan = NULL;
    enum mail_reason reason = sign_mail(mail, options.context, &sign_options, &plan);
    *recoded = plan && plan->recoded;
    if (out) {
        out->size = 0;
        ck_assert(mail_write(mail, buffer_write, out));
        ck_assert(plan || span_equal(message, span_of_buffer(out)));
    }
    mail_free(mail);
    return reason;
}

enum mail_reason sign(cbind_bytes message, struct buffer *out)
{
    bool recoded;
    return sign_and_tell(message, out, &recoded);
}

enum mail_reason verify(cbind_bytes message)
{
    struct mail *mail = mail_open(message.data, message.size, &options);
    if (!mail)
        return MAIL_NO_MEMORY;
    mail_verify_begin(mail);
    const struct mail_result *result = mail_verify_finish(mail, cbind_keyring_find, ring);
    enum mail_reason reason = result->reason;
    ck_assert(!mail_reason_is_failure(reason) || result->verdict == CBIND_VERDICT_TEMPERROR);
    mail_free(mail);
    return reason;
}

void assert_signs(cbind_bytes message)
{
    struct buffer out = {0};
    bool recoded = false;
    assert_reason(sign_and_tell(message, &out, &recoded), MAIL_OK);
    const char *problem = peer_check_splice(message, span_of_buffer(&out), recoded);
    ck_assert_msg(!problem, "%s: %.*s", problem, (int)smaller(out.size, 2000), out.data);
    assert_reason(verify(span_of_buffer(&out)), MAIL_OK);
    buffer_release(&out);
}

void repeat(struct buffer *out, const char *text, size_t count)
{
    bool fits = true;
    while (count-- > 0)
        fits = fits && buffer_append_string(out, text);
    ck_assert(fits);
}

uint32_t next_random(uint32_t *state)
{
    *state = *state * 1664525 + 1013904223;
    return *state >> 8;
}

void add_suites(SRunner *runner)
{
    g_mime_init();
    add_codec_tests(runner);
    add_field_tests(runner);
    add_limit_tests(runner);
    add_splice_tests(runner);
}
