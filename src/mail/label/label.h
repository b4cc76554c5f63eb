/* The signature's "mail" label, which binds what the block cannot cover. */
#ifndef MAIL_LABEL_LABEL_H
#define MAIL_LABEL_LABEL_H

#include "mime/parser.h"

#define LABEL_SIZE 62

struct label {
    uint8_t bytes[LABEL_SIZE]; /* one CBOR item */
};

struct label_source {
    const struct mime_tree *tree;
    const struct part *signed_part;
    const struct charset *charset; /* that part's */
    cbind_bytes covered;           /* its text before the first block, in UTF-8 */
    cbind_bytes quoted;            /* from there to the signature's own block */
    const struct mail_options *options;
};

enum mail_reason label_make(struct label *label, const struct label_source *source);

/* How the message differs from a signed label, as bits of mail_result.reasons; 0 if it does not. */
uint64_t label_compare(const struct label *label, cbind_bytes claimed);

#endif
