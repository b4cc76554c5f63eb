#ifndef MAIL_REASON_H
#define MAIL_REASON_H

#include "mail/mail.h"

static inline uint64_t reason_bit(enum mail_reason reason)
{
    return (uint64_t)1 << reason;
}

enum mail_reason reason_from_library(cbind_code code);

#endif
