/* What becomes of a message: the policy applied to what signing or verifying found. */
#ifndef MAIL_DISPOSITION_H
#define MAIL_DISPOSITION_H

#include "mail/mail.h"
#include "mail/policy.h"

/* A filter's own reasons, beside those of mail_reason_name. */
#define REASON_EXCLUDED "excluded"
#define REASON_FORBIDDEN "forbidden"
#define REASON_TOO_LARGE "too-large"
#define REASON_UNSUPPORTED "unsupported-mta"
#define REASON_REQUIRED "signature-required"
#define REASON_FORGERIES "too-many-results"
#define REASON_LOGIN_MISMATCH "login-mismatch"
#define REASON_NOT_OUTGOING "not-outgoing"

/*
 * For the log line and the counters. Strings are borrowed and may be NULL. The counters keep
 * `action`, `reason` and `verdict` as labels, so those must be static.
 */
struct mail_outcome {
    const char *queue_id;
    const char *action; /* "signed", "skipped", "verified", "rejected"... */
    const char *reason;
    const char *verdict;
    const char *carrier;
    const char *cause;      /* the field or line behind the reason */
    const char *not_signed; /* why mail that may be ours was treated as incoming */
    const char *domain;     /* in From; nothing vouches for it */
    const char *signer;
    const char *key;
    const char *detail; /* of a failure; never the message's text */
    uint64_t bytes_in;
};

/* All is borrowed from the mail, or static. */
struct disposition {
    enum policy_action action;
    const struct mail_plan *plan; /* NULL leaves the body as it is */
    const char *result;           /* the result header's value; NULL adds none */
    struct mail_outcome outcome;
};

/* Why a filter does not hold the whole message. */
enum message_loss {
    MESSAGE_WHOLE,
    MESSAGE_TOO_LARGE,
    MESSAGE_NO_MEMORY,
    MESSAGE_MALFORMED /* a field would not be read back as the one field that the MTA saw */
};

/* What a filter is to do with a message. */
struct screening {
    bool outgoing;             /* sign it; else verify it */
    enum requirement required; /* for the functions below */
    const char *not_signed;    /* why mail with a login is not outgoing; else NULL */
    bool decided;              /* do neither: `disposition` stands */
    struct disposition disposition;
};

/*
 * The first step, once the header is read. `mail` is NULL if it could not be opened, and may hold
 * only the From fields after a loss; `author_lost` says that even those are incomplete.
 */
struct screening disposition_screen(const struct mail_policy *policy,
                                    const struct mail_origin *origin, const struct mail *mail,
                                    enum message_loss loss, bool author_lost);

struct disposition disposition_signed(const struct mail_policy *policy,
                                      const struct mail_plan *plan, const cbind_key *key);
/* Outgoing mail that is not for signing. */
struct disposition disposition_skipped(const char *reason);
/* Outgoing mail for which mail_sign gave a reason: it is skipped, unless the reason is a failure.
 */
struct disposition disposition_unsigned(const struct mail_policy *policy, enum mail_reason reason);
/* Incoming mail. Also takes a result whose reason is a failure. */
struct disposition disposition_verified(const struct mail_policy *policy,
                                        const struct mail_result *result,
                                        enum requirement required);
/*
 * Mail that could not be signed or verified. `lasting` says that a later try would end the same.
 * Outgoing mail has REQUIRE_NOTHING.
 */
struct disposition disposition_failed(const struct mail_policy *policy, const char *reason,
                                      bool lasting, enum requirement required);
/* Mail whose forged result headers cannot be deleted must not go on, whatever the policy. */
struct disposition disposition_refused(enum policy_action action, const char *reason);

/* Adds a reason why mail was treated as incoming, or NULL, to the outcome. */
void disposition_explain(struct disposition *disposition, const char *not_signed);

#endif
