/* What signing and verifying share. */
#ifndef MAIL_MESSAGE_H
#define MAIL_MESSAGE_H

#include "mail/author.h"
#include "mail/header/sign.h"
#include "mail/header/verify.h"
#include "mail/label/label.h"
#include "mail/splice.h"
#include "mail/verify/contents.h"
#include "mail/verify/reading.h"

struct mail {
    struct mail_options options;
    struct mime_tree tree;
    enum mail_reason header_reason;
    bool is_parsed;
    enum mail_reason body_reason;
    enum mail_reason refusal; /* the last reason for which `problem` was noted */
    struct mime_problem problem;
    struct signature_fields fields;

    const struct part *part; /* bears the signature */
    struct content content;
    bool has_block; /* the text holds a start line's words */
    bool has_pgp;
    cbind_document *document;
    size_t document_share; /* of the budget */

    const char *signer;          /* the one whose blocks count: the author's domain or a parent */
    const cbind_signature *last; /* the last signature that could count; the label is made for it */
    struct label label;
    struct label_1 label_1; /* only if a signature that could count has one */
    struct reading reading;
    struct verification verification; /* these two only in the outermost message */
    struct contents contents;

    enum mail_carrier carrier; /* as the signer asked */
    cbind_signing *signing;
    bool is_signing; /* the last two members are in use */

    /* These are most of the size, so mail_open does not zero them. */
    struct author author;
    cbind_error library_error; /* may hold the problem's words */
    struct mail_result result; /* if reading.has_result */
    struct header_signing header_signing;
    struct splice splice;
};

/* These note the cause of a reason for mail_find_cause, and return the reason. */
enum mail_reason message_refuse(struct mail *mail, enum mail_reason reason,
                                struct mime_problem problem);
/* The cause lies in the part's Content-Type, or without one in the part itself. */
enum mail_reason message_refuse_part(struct mail *mail, enum mail_reason reason,
                                     const struct part *part, const char *why);
/* The library refused the text of `part` with `library_error`. */
enum mail_reason message_refuse_text(struct mail *mail);

/* Reads the MIME tree, once. */
enum mail_reason message_parse_body(struct mail *mail);
/* Does that, and sets `part`. */
enum mail_reason message_find_text(struct mail *mail);
/* Decodes that part and sets `content`, `has_block` and `has_pgp`. */
enum mail_reason message_read_text(struct mail *mail);
/* Sets `document`. A new block signs the words form too. */
enum mail_reason message_parse_text(struct mail *mail, bool for_new_block);
/* What a label is made of, for a block at this offset in the text. A size of 0 is a new block. */
struct label_source message_label_source(const struct mail *mail, size_t block_offset,
                                         size_t block_size);
/* Makes `label` for a new block at this offset. The tree is the message's own, or a copy's. */
enum mail_reason message_make_label(struct mail *mail, const struct mime_tree *tree,
                                    size_t block_offset);

/* Calls `use` with the tree of the message as its patches will leave it. Both have the same parts.
 */
enum mail_reason message_with_patches(struct mail *mail,
                                      enum mail_reason (*use)(struct mail *mail,
                                                              const struct mime_tree *tree,
                                                              const void *arg),
                                      const void *arg);

/* The verify steps for a message whose document is read. */
enum mail_reason message_prepare_verdict(struct mail *mail);
void message_judge(struct mail *mail, cbind_find_key_fn find, const void *find_arg);

#endif
