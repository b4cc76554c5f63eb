/* mail_sign_prepare and mail_sign_complete for the header carrier. */
#ifndef MAIL_HEADER_SIGN_H
#define MAIL_HEADER_SIGN_H

#include "mail/header/field.h"

struct header_signing {
    struct cbind_detached_signing detached;
    char tags[SIGNATURE_TAGS_MAX];
    struct buffer value;
};

/* It drops the patches that were made for a block. */
enum mail_reason header_sign_prepare(struct mail *mail, const cbind_key *key, cbind_bytes *input);
enum mail_reason header_sign_complete(struct mail *mail, cbind_bytes signature);
/* Also for a zeroed one. */
void header_signing_release(struct header_signing *signing);

#endif
