/* The main part of a message, which a header signature covers by its own digest. */
#ifndef MAIL_HEADER_MAIN_PART_H
#define MAIL_HEADER_MAIN_PART_H

#include "mail/label/label.h"

/* A signer takes the first that the message has, but a blank text only if all else is blank. */
enum main_kind {
    MAIN_TEXT,  /* the first text/plain part that is shown and has no name, if it decodes */
    MAIN_HTML,  /* likewise text/html */
    MAIN_PARTS, /* the content of all leaves but a blank text before them */
    MAIN_RAW,   /* the bytes of a body that cannot be taken apart */
    MAIN_KIND_COUNT
};

/* What a signature says of the main part: enough to find it in a message that has grown. */
struct main_claim {
    enum main_kind kind;
    bool is_relaxed;
    uint64_t count; /* of leaves; 1 but for MAIN_PARTS */
    uint64_t size;  /* of what is digested; if relaxed, the text's bytes other than white space */
    struct digest digest;
};

/* A message, read for one kind of main part. */
struct main_part {
    enum main_kind kind;
    const struct mime_tree *tree;
    const struct mail_options *options;
    const struct part *part; /* of text and HTML; NULL if there is none that decodes */
    struct content content;
    struct buffer leaves; /* for MAIN_PARTS, a struct sized_digest for each part of the tree */
    struct main_claim exact;
    struct main_claim relaxed;
    bool has_tried_relaxed;
    enum mail_reason relaxed_reason;
    struct label label;
};

/* As in the field's m= tag. */
const char *main_kind_name(enum main_kind kind);
/* The media type of MAIN_TEXT and MAIN_HTML, else NULL. */
const char *main_kind_type(enum main_kind kind);

/*
 * Selects and decodes the part. The tree's body must be parsed, except for MAIN_RAW. Release the
 * result whatever this returns.
 */
enum mail_reason main_part_open(struct main_part *view, enum main_kind kind,
                                const struct mime_tree *tree, const struct mail_options *options);
/* False if the message has no main part of that kind. */
bool main_part_exists(const struct main_part *view);
/* True for a text or HTML of nothing but white space. */
bool main_part_is_blank(const struct main_part *view);
/* Sets `label`, and `exact` if the part exists. */
enum mail_reason main_part_digest(struct main_part *view);
/*
 * Sets `relaxed` for MAIN_TEXT, with flowed lines joined. MAIL_TOO_COMPLEX if the text has no
 * relaxed form. Only the first call reads the text, however many signatures ask.
 */
enum mail_reason main_part_relax(struct main_part *view);
void main_part_release(struct main_part *view);

/* Less a leading U+FEFF and the line ends at its end. */
cbind_bytes main_text_trim(cbind_bytes text);
/* The bytes other than SP, HTAB, CR and LF. */
size_t main_text_weight(cbind_bytes text);

#endif
