/* The signed messages and passages inside a message. */
#ifndef MAIL_VERIFY_CONTENTS_H
#define MAIL_VERIFY_CONTENTS_H

#include "mail/verify/verification.h"

#define CONTENTS_DEPTH_MAX 4    /* attached messages around a part */
#define CONTENTS_SOURCES_MAX 64 /* attached messages, and texts that hold a block */
#define CONTENTS_ENTRIES_MAX 64

struct contents {
    struct contents_source *first; /* in the order of the message */
    struct contents_source *last;
    size_t source_count;
    struct buffer entries; /* of struct mail_contained */
};

/* Each follows the same step of the message's reading. Trouble is noted in the verification. */
void contents_begin(struct contents *contents, struct mail *mail);
void contents_finish(struct contents *contents, const struct mail *mail, cbind_find_key_fn find,
                     const void *find_arg);
void contents_release(struct contents *contents);

#endif
