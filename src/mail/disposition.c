#include "mail/disposition.h"

#include <string.h>

static const struct {
    const char *done;
    const char *tried; /* in a dry run */
} action_names[] = {
    [POLICY_QUARANTINE] = {"quarantined", "would-quarantine"},
    [POLICY_DEFER] = {"deferred", "would-defer"},
    [POLICY_REJECT] = {"rejected", "would-reject"},
};

static enum policy_action more_severe(enum policy_action a, enum policy_action b)
{
    return a > b ? a : b;
}

/* Names the action for the log. In a dry run the message is accepted instead. */
static struct disposition finish_action(const struct mail_policy *policy,
                                        struct disposition disposition)
{
    if (disposition.action == POLICY_ACCEPT)
        return disposition;
    disposition.outcome.action = action_names[disposition.action].done;
    if (policy->dry_run) {
        disposition.outcome.action = action_names[disposition.action].tried;
        disposition.action = POLICY_ACCEPT;
    }
    return disposition;
}

/* A required signature could not be checked. It may be there, so the mail is never rejected. */
static void defer_required(const struct mail_policy *policy, struct disposition *disposition)
{
    if (policy->on_missing != POLICY_ACCEPT)
        disposition->action = POLICY_DEFER;
}

/* A required signature is missing: the verdict becomes `fail`, and the old reason the detail. */
static void fail_required(const struct mail_policy *policy, struct disposition *disposition)
{
    disposition->action = more_severe(disposition->action, policy->on_verdict[CBIND_VERDICT_FAIL]);
    disposition->action = more_severe(disposition->action, policy->on_missing);
    disposition->result = "fail; reason=" REASON_REQUIRED;
    disposition->outcome.verdict = cbind_verdict_name(CBIND_VERDICT_FAIL);
    disposition->outcome.detail = disposition->outcome.reason;
    disposition->outcome.reason = REASON_REQUIRED;
}

struct disposition disposition_signed(const struct mail_policy *policy,
                                      const struct mail_plan *plan, const cbind_key *key)
{
    return (struct disposition){
        .plan = policy->dry_run ? NULL : plan,
        .outcome = {.action = policy->dry_run ? "would-sign" : "signed",
                    .carrier = mail_carrier_names[plan->carrier],
                    .signer = cbind_key_signer(key),
                    .key = cbind_key_name(key)},
    };
}

struct disposition disposition_skipped(const char *reason)
{
    return (struct disposition){.outcome = {.action = "skipped", .reason = reason}};
}

struct disposition disposition_unsigned(const struct mail_policy *policy, enum mail_reason reason)
{
    if (mail_reason_is_failure(reason))
        return disposition_failed(policy, mail_reason_name(reason), false, REQUIRE_NOTHING);
    return disposition_skipped(mail_reason_name(reason));
}

static void apply_requirement(const struct mail_policy *policy, cbind_verdict verdict,
                              enum requirement required, struct disposition *disposition)
{
    switch (verdict) {
    case CBIND_VERDICT_NONE:
    case CBIND_VERDICT_UNKNOWN:
        fail_required(policy, disposition);
        break;
    case CBIND_VERDICT_FAIL: /* damaging a block must gain no more than removing it */
        disposition->action = more_severe(disposition->action, policy->on_missing);
        break;
    case CBIND_VERDICT_TEMPERROR:
        defer_required(policy, disposition);
        break;
    case CBIND_VERDICT_PARTIAL:
        if (required == REQUIRE_PASS)
            fail_required(policy, disposition);
        break;
    case CBIND_VERDICT_PASS:
        break;
    }
}

static struct disposition apply_verdict(const struct mail_policy *policy,
                                        const struct mail_result *result, enum requirement required)
{
    struct disposition disposition = {
        .action = policy->on_verdict[result->verdict],
        .result = result->header,
        .outcome = {.action = "verified",
                    .verdict = cbind_verdict_name(result->verdict),
                    .reason = result->reason == MAIL_OK ? NULL : mail_reason_name(result->reason),
                    .carrier = result->carrier,
                    .signer = result->signer,
                    .key = result->key},
    };
    if (required != REQUIRE_NOTHING)
        apply_requirement(policy, result->verdict, required, &disposition);
    return finish_action(policy, disposition);
}

struct disposition disposition_verified(const struct mail_policy *policy,
                                        const struct mail_result *result, enum requirement required)
{
    if (mail_reason_is_failure(result->reason))
        return disposition_failed(policy, mail_reason_name(result->reason), false, required);
    return apply_verdict(policy, result, required);
}

static struct disposition disposition_malformed(const struct mail_policy *policy, bool outgoing,
                                                enum requirement required)
{
    static const struct mail_result malformed = {.verdict = CBIND_VERDICT_NONE,
                                                 .reason = MAIL_MALFORMED,
                                                 .header = "none; reason=malformed"};
    struct disposition disposition = outgoing ? disposition_unsigned(policy, MAIL_MALFORMED)
                                              : apply_verdict(policy, &malformed, required);
    disposition.outcome.cause =
        "the MTA passed a header field with a bad name, a NUL, or a line break that is no fold";
    return disposition;
}

struct disposition disposition_failed(const struct mail_policy *policy, const char *reason,
                                      bool lasting, enum requirement required)
{
    struct disposition disposition = disposition_skipped(reason);
    disposition.action = policy->on_error;
    disposition.outcome.detail = "neither signed nor verified";
    if (required != REQUIRE_NOTHING && lasting)
        fail_required(policy, &disposition);
    else if (required != REQUIRE_NOTHING)
        defer_required(policy, &disposition);
    return finish_action(policy, disposition);
}

struct screening disposition_screen(const struct mail_policy *policy,
                                    const struct mail_origin *origin, const struct mail *mail,
                                    enum message_loss loss, bool author_lost)
{
    const struct mail *with_from = author_lost ? NULL : mail;
    const char *author = with_from ? mail_author(with_from) : NULL;
    bool outgoing = policy_is_outgoing(policy, origin, author);
    enum requirement required = outgoing ? REQUIRE_NOTHING : policy_requirement(policy, with_from);
    struct screening screening = {.outgoing = outgoing, .required = required, .decided = true};
    if (!outgoing && origin->login && *origin->login && with_from)
        screening.not_signed = author ? REASON_LOGIN_MISMATCH : mail_reason_name(MAIL_NO_AUTHOR);
    if (outgoing && policy_excludes(policy, author))
        screening.disposition = disposition_skipped(REASON_EXCLUDED);
    else if (!mail || loss == MESSAGE_NO_MEMORY)
        screening.disposition =
            disposition_failed(policy, mail_reason_name(MAIL_NO_MEMORY), false, required);
    else if (loss == MESSAGE_TOO_LARGE)
        screening.disposition = disposition_failed(policy, REASON_TOO_LARGE, true, required);
    else if (loss == MESSAGE_MALFORMED)
        screening.disposition = disposition_malformed(policy, outgoing, required);
    else
        screening.decided = false;
    return screening;
}

struct disposition disposition_refused(enum policy_action action, const char *reason)
{
    struct disposition disposition = disposition_skipped(reason);
    disposition.action = action;
    disposition.outcome.action = action_names[action].done;
    return disposition;
}

void disposition_explain(struct disposition *disposition, const char *not_signed)
{
    struct mail_outcome *outcome = &disposition->outcome;
    outcome->not_signed = not_signed;
    if (!not_signed || outcome->detail)
        return;
    if (strcmp(not_signed, REASON_LOGIN_MISMATCH) == 0)
        outcome->detail = "not signed: the login may not use this From address";
    else if (strcmp(not_signed, mail_reason_name(MAIL_NO_AUTHOR)) == 0)
        outcome->detail = "not signed: From is not one plain mailbox; a name with brackets, a "
                          "comma or an @ needs quotes";
}
