#include "proto/milter/disposition.h"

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

static struct ruling enforce(const struct milter_policy *policy, struct ruling ruling)
{
    if (ruling.action == POLICY_ACCEPT)
        return ruling;
    ruling.outcome.action = action_names[ruling.action].done;
    if (policy->dry_run) {
        ruling.outcome.action = action_names[ruling.action].tried;
        ruling.action = POLICY_ACCEPT;
    }
    return ruling;
}

/* The signature may well be there, so the sender is asked to try again, and never turned away. */
static void doubt_signature(const struct milter_policy *policy, struct ruling *ruling)
{
    if (policy->on_missing != POLICY_ACCEPT)
        ruling->action = POLICY_DEFER;
}

static void miss_signature(const struct milter_policy *policy, struct ruling *ruling)
{
    ruling->action = more_severe(ruling->action, policy->on_verdict[CBIND_VERDICT_FAIL]);
    ruling->action = more_severe(ruling->action, policy->on_missing);
    ruling->result = "fail; reason=" REASON_REQUIRED;
    ruling->outcome.verdict = cbind_verdict_name(CBIND_VERDICT_FAIL);
    ruling->outcome.detail = ruling->outcome.reason;
    ruling->outcome.reason = REASON_REQUIRED;
}

struct ruling rule_signed(const struct milter_policy *policy, const struct mail_plan *plan,
                          const cbind_key *key)
{
    return (struct ruling){
        .plan = policy->dry_run ? NULL : plan,
        .outcome = {.action = policy->dry_run ? "would-sign" : "signed",
                    .signer = cbind_key_signer(key),
                    .key = cbind_key_name(key)},
    };
}

struct ruling rule_skipped(const char *reason)
{
    return (struct ruling){.outcome = {.action = "skipped", .reason = reason}};
}

struct ruling rule_verified(const struct milter_policy *policy, const struct mail_result *result,
                            bool required)
{
    struct ruling ruling = {
        .action = policy->on_verdict[result->verdict],
        .result = result->header,
        .outcome = {.action = "verified",
                    .verdict = cbind_verdict_name(result->verdict),
                    .reason = result->reason == MAIL_OK ? NULL : mail_reason_name(result->reason),
                    .signer = result->signer,
                    .key = result->key},
    };
    if (!required)
        return enforce(policy, ruling);
    switch (result->verdict) {
    case CBIND_VERDICT_NONE:
    case CBIND_VERDICT_UNKNOWN:
        miss_signature(policy, &ruling);
        break;
    case CBIND_VERDICT_FAIL: /* spoiling a block must gain no more than removing it */
        ruling.action = more_severe(ruling.action, policy->on_missing);
        break;
    case CBIND_VERDICT_TEMPERROR:
        doubt_signature(policy, &ruling);
        break;
    case CBIND_VERDICT_PARTIAL:
    case CBIND_VERDICT_PASS:
        break;
    }
    return enforce(policy, ruling);
}

struct ruling rule_failed(const struct milter_policy *policy, const char *reason, bool lasting,
                          bool required)
{
    struct ruling ruling = rule_skipped(reason);
    ruling.action = policy->on_error;
    ruling.outcome.detail = "neither signed nor verified";
    if (required && lasting)
        miss_signature(policy, &ruling);
    else if (required)
        doubt_signature(policy, &ruling);
    return enforce(policy, ruling);
}

struct ruling rule_refused(enum policy_action action, const char *reason)
{
    struct ruling ruling = rule_skipped(reason);
    ruling.action = action;
    ruling.outcome.action = action_names[action].done;
    return ruling;
}
