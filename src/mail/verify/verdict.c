#include "mail/verify/verdict.h"

#include <ctype.h>
#include <stdio.h>

#include "mail/message.h"
#include "mail/reason.h"

struct mail_result verdict_make(uint64_t reasons, const cbind_signature *signature,
                                enum mail_carrier carrier)
{
    enum mail_reason reason = reasons ? (enum mail_reason)__builtin_ctzll(reasons) : MAIL_OK;
    bool is_proven = signature && signature->status == CBIND_STATUS_PASS;
    return (struct mail_result){.verdict = reason_verdict(reason),
                                .reason = reason,
                                .reasons = reasons,
                                .signer = is_proven ? signature->signer : NULL,
                                .key = is_proven ? signature->key : NULL,
                                .signature = signature,
                                .carrier = signature ? mail_carrier_names[carrier] : NULL};
}

struct mail_result verdict_of_reason(enum mail_reason reason)
{
    return verdict_make(reason_bit(reason), NULL, MAIL_CARRIER_BLOCK);
}

uint64_t verdict_reasons_of_status(cbind_status status)
{
    switch (status) {
    case CBIND_STATUS_MALFORMED:
        return reason_bit(MAIL_MALFORMED_SIGNATURE);
    case CBIND_STATUS_TEMPERROR:
        return reason_bit(MAIL_KEY_UNAVAILABLE);
    case CBIND_STATUS_UNKNOWN_KEY:
        return reason_bit(MAIL_UNKNOWN_KEY);
    case CBIND_STATUS_REVOKED:
        return reason_bit(MAIL_REVOKED);
    case CBIND_STATUS_BAD_SIGNATURE:
        return reason_bit(MAIL_BAD_SIGNATURE);
    case CBIND_STATUS_MODIFIED:
        return reason_bit(MAIL_MODIFIED);
    case CBIND_STATUS_EXPIRED:
        return reason_bit(MAIL_EXPIRED);
    default:
        return reason_bit(MAIL_INTERNAL);
    }
}

/* cbind_verdict runs from worst to best. Within a verdict, the result that says more is better. */
static unsigned rank(const struct mail_result *result)
{
    bool says_more = result->signature || result->reason == MAIL_QUOTED_SIGNATURE ||
                     mail_reason_is_failure(result->reason);
    return 2 * (unsigned)result->verdict + says_more;
}

void verdict_offer(struct mail *mail, const struct mail_result *result)
{
    if (!mail->reading.has_result || rank(result) > rank(&mail->result))
        mail->result = *result;
    mail->reading.has_result = true;
}

/* Percent-encoded (RFC 3986 section 2.1), so that an address cannot end the field or add to it. */
static void append_author(char *header, const char *author)
{
    static const char name[] = "; signed-for=";
    char *end = header + strlen(header);
    char *at = end;
    const char *limit = header + MAIL_RESULT_MAX - sizeof "%00";
    if (at + strlen(name) >= limit)
        return;
    at = stpcpy(at, name);
    for (; *author && at <= limit; author++) {
        uint8_t byte = (uint8_t)*author;
        bool is_plain = (byte < 0x80 && isalnum(byte)) || strchr("@.+-_", byte);
        at += snprintf(at, sizeof "%00", is_plain ? "%c" : "%%%02X", byte);
    }
    if (*author) /* a part of an address would name somebody else */
        *end = '\0';
}

static char *append_tag(char *at, const char *name, const char *value)
{
    return stpcpy(stpcpy(at, name), value);
}

/* Signer, key name and reason are all of [a-z0-9.-], and short enough. */
void verdict_write_header(struct mail_result *result, const char *signer, const char *author)
{
    _Static_assert(MAIL_RESULT_MAX > CBIND_SIGNER_MAX + CBIND_KEY_NAME_MAX + 128, "the tags fit");
    char *at = stpcpy(result->header, cbind_verdict_name(result->verdict));
    if (result->signer)
        at = append_tag(append_tag(at, "; signer=", result->signer), "; key=", result->key);
    at = append_tag(at, "; reason=", mail_reason_name(result->reason));
    if (signer && !result->signer) {
        append_tag(at, "; signed-by=", signer);
        append_author(result->header, author);
    }
}
