/*
 * Signs any input with each carrier, and the result must verify. After a block, GMime must find one
 * text part longer and every other byte unchanged. `auto` and `header` must sign all mail that has
 * an author and a key. The corpus also holds the sample, signed in both ways: whatever becomes of
 * it may pass only while GMime still shows the same words.
 */
#include <stdio.h>
#include <stdlib.h>

#include "fuzz/mail_peer.h"
#include "fuzz/mail_sample.h"
#include "mail/mail.h"
#include "mime/lines.h"

#define REQUIRE(condition) ((condition) ? (void)0 : fail(#condition))

static struct budget budget = {.limit = 256 * MIB};
static struct mail_options options = {.budget = &budget, .now = SAMPLE_TIME};
static struct mail_sign_options sign_options = {.sign_dkim_signed = true};
static cbind_keyring *ring;
static GString *sample_view;

static void fail(const char *what)
{
    fprintf(stderr, "failed: %s\n", what);
    abort();
}

struct signing {
    enum mail_reason reason;
    bool has_key;
    struct mail_plan plan; /* its pointers are stale */
};

/* A refusal that the message is to blame for says where. */
static void check_cause(const struct mail *mail, enum mail_reason reason)
{
    struct mail_cause cause;
    bool needs_cause = reason != MAIL_OK && reason != MAIL_NO_KEY && reason != MAIL_ALREADY_SIGNED;
    REQUIRE(mail_find_cause(mail, reason, 0, &cause) == needs_cause);
}

static struct signing sign(cbind_bytes message, enum mail_carrier carrier, struct buffer *out)
{
    sign_options.carrier = carrier;
    out->size = 0;
    struct mail *mail = mail_open(message.data, message.size, &options);
    const struct mail_plan *plan = NULL;
    enum mail_reason reason = sign_mail(mail, options.context, &sign_options, &plan);
    REQUIRE(!mail_reason_is_failure(reason) && (reason == MAIL_OK) == (plan != NULL));
    REQUIRE(mail_write(mail, buffer_write, out));
    REQUIRE(plan || span_equal(message, span_of_buffer(out)));
    check_cause(mail, reason);
    const char *domain = mail_author_domain(mail);
    struct signing signing = {reason, domain && strcmp(domain, "example.org") == 0,
                              plan ? *plan : (struct mail_plan){0}};
    mail_free(mail);
    return signing;
}

static bool is_ours(const void *arg, const char *domain)
{
    return strcmp(arg, domain) == 0;
}

static enum mail_reason verify(cbind_bytes message)
{
    struct mail *mail = mail_open(message.data, message.size, &options);
    bool named = mail_names_domain(mail, is_ours, "example.org");
    mail_verify_begin(mail);
    const struct mail_result *result = mail_verify_finish(mail, cbind_keyring_find, ring);
    enum mail_reason reason = result->reason;
    REQUIRE(!mail_reason_is_failure(reason) && (named || !result->signer));
    REQUIRE((result->verdict == CBIND_VERDICT_PASS) == (reason == MAIL_OK));
    for (const char *at = result->header; *at; at++)
        REQUIRE(g_ascii_isprint(*at));
    mail_free(mail);
    return reason;
}

/* Keeps ASCII words alone: white space is free, and readers differ in the charsets they know. */
static void view_add(GString *view, const char *text, size_t size)
{
    for (size_t i = 0; text && i < size; i++) {
        if (g_ascii_isgraph(text[i]))
            g_string_append_c(view, text[i]);
    }
    g_string_append_c(view, '\n');
}

static void view_add_string(GString *view, const char *text)
{
    view_add(view, text, text ? strlen(text) : 0);
}

static void view_add_addresses(GString *view, InternetAddressList *list)
{
    for (int i = 0; i < internet_address_list_length(list); i++) {
        InternetAddress *address = internet_address_list_get_address(list, i);
        view_add_string(view, internet_address_get_name(address));
        if (INTERNET_ADDRESS_IS_GROUP(address)) {
            view_add_addresses(view, INTERNET_ADDRESS_GROUP(address)->members);
        } else {
            char *lower = g_ascii_strdown(INTERNET_ADDRESS_MAILBOX(address)->addr, -1);
            view_add_string(view, lower);
            g_free(lower);
        }
    }
}

static GString *view_of(cbind_bytes message)
{
    struct peer_mail mail = peer_open(message, true);
    GString *view = g_string_new("");
    REQUIRE(mail.message);
    view_add_string(view, g_mime_message_get_subject(mail.message));
    view_add_addresses(view, g_mime_message_get_from(mail.message));
    view_add_addresses(view, g_mime_message_get_to(mail.message));
    view_add_addresses(view, g_mime_message_get_cc(mail.message));
    view_add_addresses(view, g_mime_message_get_reply_to(mail.message));
    for (size_t i = 0; i < mail.leaves->len; i++) {
        GMimeObject *leaf = mail.leaves->pdata[i];
        GString *content = peer_decode(&mail, i, "");
        const char *block = strstr(content->str, CBIND_START_LINE);
        const char *end = strstr(content->str, CBIND_END_LINE);
        if (block && end > block)
            g_string_erase(content, block - content->str, end + strlen(CBIND_END_LINE) - block);
        g_string_ascii_down(g_string_append(
            view, g_mime_content_type_get_media_subtype(g_mime_object_get_content_type(leaf))));
        view_add_string(view, g_mime_part_get_filename(GMIME_PART(leaf)));
        view_add(view, content->str, content->len);
        g_string_free(content, TRUE);
    }
    peer_close(&mail);
    return view;
}

int LLVMFuzzerInitialize(int *argc, char ***argv)
{
    (void)argc;
    (void)argv;
    g_mime_init();
    options.context = cbind_context_new(NULL);
    options.lists_contents = true;
    sign_options.key = cbind_key_from_pem(sample_key, strlen(sample_key), NULL, NULL, NULL);
    ring = cbind_keyring_new(NULL);
    REQUIRE(cbind_keyring_add(ring, sign_options.key, NULL));
    struct buffer signed_sample = {0};
    REQUIRE(sign(span_of_string(sample_message), MAIL_CARRIER_BLOCK, &signed_sample).reason ==
            MAIL_OK);
    sample_view = view_of(span_of_buffer(&signed_sample));
    buffer_release(&signed_sample);
    return 0;
}

/* Only what is fragile may change. */
static const char *check_field(cbind_bytes original, cbind_bytes output,
                               const struct mail_plan *plan)
{
    if (!span_starts(output, MAIL_SIGNATURE_HEADER ": "))
        return "the field is not on top";
    if (plan->changes_body || plan->edit_count > 0)
        return lines_are_fragile(original) || span_end(original)[-1] != '\n'
                   ? NULL
                   : "a sound message changed";
    return span_equal(original, span(span_end(output) - original.size, span_end(output)))
               ? NULL
               : "the plan has no change, but the message has";
}

static void check_signed(cbind_bytes original, cbind_bytes spliced, const struct mail_plan *plan)
{
    const char *problem = plan->carrier == MAIL_CARRIER_HEADER
                              ? check_field(original, spliced, plan)
                              : peer_check_splice(original, spliced, plan->recoded);
    if (problem)
        fail(problem);
    enum mail_reason reason = verify(spliced);
    REQUIRE(reason == MAIL_OK);

    struct buffer again = {0};
    REQUIRE(sign(spliced, sign_options.carrier, &again).reason == MAIL_ALREADY_SIGNED);
    again.size = 0;
    REQUIRE(lines_write(spliced, "\r\n", buffer_write, &again));
    /* Line ends may change as a whole. Readers see it where a mixture or a last one changes. */
    if (!lines_have_mixed_ends(spliced) && span_end(spliced)[-1] == '\n')
        REQUIRE(verify(span_of_buffer(&again)) == reason);
    buffer_release(&again);
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    cbind_bytes input = {data, size};
    if (verify(input) == MAIL_OK) {
        GString *view = view_of(input);
        REQUIRE(g_string_equal(view, sample_view));
        g_string_free(view, TRUE);
    }
    struct buffer out = {0};
    for (enum mail_carrier carrier = MAIL_CARRIER_BLOCK; carrier <= MAIL_CARRIER_HEADER;
         carrier++) {
        struct signing signing = sign(input, carrier, &out);
        if (signing.reason == MAIL_OK)
            check_signed(input, span_of_buffer(&out), &signing.plan);
        else if (carrier != MAIL_CARRIER_BLOCK && signing.has_key)
            REQUIRE(signing.reason == MAIL_ALREADY_SIGNED);
    }
    buffer_release(&out);
    REQUIRE(budget.used == 0);
    return 0;
}
