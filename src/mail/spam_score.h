/* The rules of SpamAssassin that a block can set off. */
#ifndef MAIL_SPAM_SCORE_H
#define MAIL_SPAM_SCORE_H

#include "mail/mail.h"

/* For a message whose text is read. Where it cannot tell exactly, it errs towards true. */
enum mail_reason block_raises_spam_score(const struct mail *mail, const cbind_key *key,
                                         bool *raises);

#endif
