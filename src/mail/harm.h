/* Where a block would do harm, so that `auto` takes the header. */
#ifndef MAIL_HARM_H
#define MAIL_HARM_H

#include "mail/mail.h"

/* For a message whose text is read. *harms is set unless the result is a failure. */
enum mail_reason block_would_harm(const struct mail *mail, const cbind_key *key, bool *harms);
/*
 * For a message whose document is read. A block's digest ends at the first block, so a word that
 * is changed behind a quoted block would not give `fail`.
 */
bool block_would_leave_text_out(const struct mail *mail);

#endif
