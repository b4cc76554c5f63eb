/* Where a block would do harm, so that `auto` takes the header. */
#ifndef MAIL_HARM_H
#define MAIL_HARM_H

#include "mail/mail.h"

/* For a message whose text is read. *harms is set unless the result is a failure. */
enum mail_reason block_would_harm(const struct mail *mail, const cbind_key *key, bool *harms);

#endif
