#ifndef MAIL_REASON_H
#define MAIL_REASON_H

#include "mail/mail.h"
#include "mime/status.h"

static inline uint64_t reason_bit(enum mail_reason reason)
{
    return (uint64_t)1 << reason;
}

cbind_verdict reason_verdict(enum mail_reason reason);
enum mail_reason reason_from_library(cbind_code code);
enum mail_reason reason_from_mime(enum mime_status status);

#endif
