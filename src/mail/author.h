/* Who a message says it is from. */
#ifndef MAIL_AUTHOR_H
#define MAIL_AUTHOR_H

#include "mail/mail.h"
#include "util/span.h"

#define AUTHOR_LOCAL_MAX 255
#define AUTHOR_SCHEME "mailto:" /* with the From address, the context of a mail signature */

struct author {
    char uri[sizeof AUTHOR_SCHEME + AUTHOR_LOCAL_MAX + 1 + CBIND_SIGNER_MAX]; /* the `sub` claim */
    const char *address; /* these point into `uri`, and are NULL where there is no author */
    const char *domain;
};

/* From the one From field's value. MAIL_NO_AUTHOR unless it plainly holds exactly one mailbox. */
enum mail_reason author_read(struct author *author, cbind_bytes from, struct budget *budget);
/* From a `sub` claim. False unless that is spelled as a signer would. */
bool author_from_uri(struct author *author, cbind_bytes uri);

/* The author whom a mail signature names. False unless its signer may speak for that domain. */
bool author_of_signature(struct author *author, const cbind_signature *signature,
                         const cbind_keyring *ring);

/* For a broken header: true if all readers take these bytes, and no others, for the From field. */
bool author_is_certain(cbind_bytes message, cbind_bytes from_field);

/* Asks `wanted` about each address of a To or Cc field that is spelled as an author's must be. */
bool author_search_list(cbind_bytes list, bool (*wanted)(const void *arg, const char *address),
                        const void *arg);

/* mail_names_domain for a message without an author. */
bool author_search(cbind_bytes message, bool (*wanted)(const void *arg, const char *domain),
                   const void *arg, struct budget *budget);

#endif
