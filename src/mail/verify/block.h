/* What the signature blocks in a message's text say of that message. */
#ifndef MAIL_VERIFY_BLOCK_H
#define MAIL_VERIFY_BLOCK_H

#include "mail/message.h"

/* True for a mail signature, or a damaged one, by the signer that counts for the message. */
bool block_counts(const struct mail *mail, const cbind_signature *signature);
/* message_label_source for the block of one of the document's signatures. */
struct label_source block_label_source(const struct mail *mail, const cbind_signature *signature);
/* Makes the label that this signature's must be compared with. */
enum mail_reason block_make_label(struct mail *mail, const cbind_signature *signature,
                                  const struct label_source *source);

/* These need that label. */

/* How the message differs from what the label and `sub` say, as bits of mail_result.reasons. */
uint64_t block_compare(const struct mail *mail, const cbind_signature *signature);
/* True if the signature was made for another message. */
bool block_is_quoted(const struct mail *mail, const cbind_signature *signature);

/* For a text whose blocks are all rejected: looks for blocks that transport has padded. */
void block_search_begin(struct mail *mail);
/* True if block_search has something to do. It follows message_judge, if that was called. */
bool block_needs_search(const struct mail *mail);
/* Looks for the signed text behind a banner or in another layout, and offers the result. */
void block_search(struct mail *mail, cbind_find_key_fn find, const void *find_arg);

#endif
