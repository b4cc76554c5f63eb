/* Turns reasons into a result, and picks the best of a message's results. */
#ifndef MAIL_VERIFY_VERDICT_H
#define MAIL_VERIFY_VERDICT_H

#include "mail/mail.h"

/* `reasons` is 0 for a pass. `signature` may be NULL. The result lacks its text and its header. */
struct mail_result verdict_make(uint64_t reasons, const cbind_signature *signature,
                                enum mail_carrier carrier);
/* The same for a reason that no signature gave. */
struct mail_result verdict_of_reason(enum mail_reason reason);
/* For a signature that does not pass. */
uint64_t verdict_reasons_of_status(cbind_status status);

/* Makes it the message's result, unless that has one as good. */
void verdict_offer(struct mail *mail, const struct mail_result *result);

/* Sets `header`. `signer` and `author` are those of a rewritten From, or NULL. */
void verdict_write_header(struct mail_result *result, const char *signer, const char *author);

#endif
