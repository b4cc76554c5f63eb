#include "mail/disposition.h"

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

static struct disposition enforce(const struct mail_policy *policy, struct disposition disposition)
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

/* The signature may well be there, so the sender is asked to try again, and never turned away. */
static void doubt_signature(const struct mail_policy *policy, struct disposition *disposition)
{
    if (policy->on_missing != POLICY_ACCEPT)
        disposition->action = POLICY_DEFER;
}

static void miss_signature(const struct mail_policy *policy, struct disposition *disposition)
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
                    .signer = cbind_key_signer(key),
                    .key = cbind_key_name(key)},
    };
}

struct disposition disposition_skipped(const char *reason)
{
    return (struct disposition){.outcome = {.action = "skipped", .reason = reason}};
}

struct disposition disposition_verified(const struct mail_policy *policy,
                                        const struct mail_result *result, bool required)
{
    struct disposition disposition = {
        .action = policy->on_verdict[result->verdict],
        .result = result->header,
        .outcome = {.action = "verified",
                    .verdict = cbind_verdict_name(result->verdict),
                    .reason = result->reason == MAIL_OK ? NULL : mail_reason_name(result->reason),
                    .signer = result->signer,
                    .key = result->key},
    };
    if (!required)
        return enforce(policy, disposition);
    switch (result->verdict) {
    case CBIND_VERDICT_NONE:
    case CBIND_VERDICT_UNKNOWN:
        miss_signature(policy, &disposition);
        break;
    case CBIND_VERDICT_FAIL: /* spoiling a block must gain no more than removing it */
        disposition.action = more_severe(disposition.action, policy->on_missing);
        break;
    case CBIND_VERDICT_TEMPERROR:
        doubt_signature(policy, &disposition);
        break;
    case CBIND_VERDICT_PARTIAL:
    case CBIND_VERDICT_PASS:
        break;
    }
    return enforce(policy, disposition);
}

struct disposition disposition_failed(const struct mail_policy *policy, const char *reason,
                                      bool lasting, bool required)
{
    struct disposition disposition = disposition_skipped(reason);
    disposition.action = policy->on_error;
    disposition.outcome.detail = "neither signed nor verified";
    if (required && lasting)
        miss_signature(policy, &disposition);
    else if (required)
        doubt_signature(policy, &disposition);
    return enforce(policy, disposition);
}

struct disposition disposition_refused(enum policy_action action, const char *reason)
{
    struct disposition disposition = disposition_skipped(reason);
    disposition.action = action;
    disposition.outcome.action = action_names[action].done;
    return disposition;
}
