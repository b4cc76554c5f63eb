/* The rules of SpamAssassin that a block can set off. */
#ifndef MAIL_SPAM_SCORE_H
#define MAIL_SPAM_SCORE_H

#include "mail/mail.h"
#include "util/buffer.h"

/* For a message whose text is read. Where it cannot tell exactly, it errs towards true. */
enum mail_reason block_raises_spam_score(const struct mail *mail, const cbind_key *key,
                                         bool *raises);

/*
 * A few blocks in a thousand have Base64 that looks like a Bitcoin address (PDS_BTC_ID). This puts
 * a line end into each such run, which no signature covers. False when out of memory.
 */
bool block_break_bitcoin_ids(struct buffer *block);

#endif
