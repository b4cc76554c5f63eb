/* What becomes of a message: the policy applied to what signing or verifying found. */
#ifndef PROTO_MILTER_DISPOSITION_H
#define PROTO_MILTER_DISPOSITION_H

#include "mail/mail.h"
#include "mail/policy.h"
#include "proto/session_env.h"

/* The milter's own reasons, beside those of mail_reason_name. */
#define REASON_EXCLUDED "excluded"
#define REASON_FORBIDDEN "forbidden"
#define REASON_TOO_LARGE "too-large"
#define REASON_UNSUPPORTED "unsupported-mta"
#define REASON_REQUIRED "signature-required"
#define REASON_FORGERIES "too-many-results"

/* All is borrowed from the mail, or static. */
struct disposition {
    enum policy_action action;
    const struct mail_plan *plan; /* NULL leaves the body as it is */
    const char *result;           /* the result header's value; NULL adds none */
    struct mail_outcome outcome;
};

struct disposition rule_signed(const struct mail_policy *policy, const struct mail_plan *plan,
                               const cbind_key *key);
/* Outgoing mail that is not for signing. */
struct disposition rule_skipped(const char *reason);
/* `required` says that the mail is incoming, and may be from a domain that must sign. */
struct disposition rule_verified(const struct mail_policy *policy, const struct mail_result *result,
                                 bool required);
/* Mail that could not be signed or verified. `lasting` says that a later try would end the same. */
struct disposition rule_failed(const struct mail_policy *policy, const char *reason, bool lasting,
                               bool required);
/* Mail whose forged result headers cannot be deleted must not go on, whatever the policy. */
struct disposition rule_refused(enum policy_action action, const char *reason);

#endif
