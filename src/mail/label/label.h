/* The signature's "mail" label, which binds what the block cannot cover. */
#ifndef MAIL_LABEL_LABEL_H
#define MAIL_LABEL_LABEL_H

#include "mail/label/hash.h"
#include "mail/mail.h"
#include "mime/content.h"

#define LABEL_SIZE 66 /* of label 2; label 1 is shorter */

struct label {
    uint8_t bytes[LABEL_SIZE]; /* one CBOR item */
    size_t size;
    bool shows_source; /* some reader shows the signed part undecoded */
};

/* Label 1 as the message gives it today. Only a verifier needs it. */
struct label_1 {
    struct label plain;  /* of the message as it stands */
    struct label mended; /* with Postfix's breaks undone; made only if `plain` does not match */
    bool is_ambiguous;   /* it leaves a spelling unbound that readers show in different ways */
};

/* What a header signature covers by its own digest. */
struct label_main {
    bool is_raw;             /* the body's bytes; the tree holds only the top header */
    const struct part *part; /* or this text or HTML; or with neither, all leaves */
    const struct content *content;
    struct digest exact;         /* of that content */
    struct sized_digest *leaves; /* if not NULL, takes each leaf's digest at the part's index */
};

struct label_source {
    const struct mime_tree *tree;
    const struct part *signed_part;
    const struct content *content; /* that part's; the next three lie in its text */
    cbind_bytes covered;           /* before the first block */
    cbind_bytes quoted;            /* from there to the signature's own block */
    cbind_bytes block;             /* that block; empty, at the end, while it is being made */
    const struct mail_options *options;
    const struct label_main *main_part; /* for a header signature, which has no signed part */
};

/* Label 2, which signers write. */
enum mail_reason label_make(struct label *label, const struct label_source *source);
/* `claimed` is the label that it will first be compared with. */
enum mail_reason label_1_make(struct label_1 *label, const struct label_source *source,
                              cbind_bytes claimed);

bool label_is_1(cbind_bytes claimed);

/* How the message differs from a signed label, as bits of mail_result.reasons; 0 if it does not. */
uint64_t label_compare(const struct label *label, cbind_bytes claimed);
uint64_t label_1_compare(const struct label_1 *label, cbind_bytes claimed);
/* The topics that were empty when a label was signed, as far as its hints tell, as such bits. */
uint64_t label_absent(cbind_bytes claimed);

#endif
