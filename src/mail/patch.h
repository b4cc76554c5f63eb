/* The changes that signing makes to a message. Every byte that no patch replaces is borrowed. */
#ifndef MAIL_PATCH_H
#define MAIL_PATCH_H

#include "mail/mail.h"
#include "mime/parser.h"

/* Functions that return bool are false when out of memory. */
struct patches {
    const struct mime_tree *tree;
    struct mail_plan plan; /* its edits change the top header; the list changes the body */
    struct buffer list;
    struct buffer text;   /* the new bytes of all patches; append to it, then call patches_add */
    size_t text_taken;    /* how much of that belongs to the patches so far */
    struct buffer folded; /* the strings of the edits that fold a field */
    struct buffer pieces;
};

void patches_init(struct patches *patches, const struct mime_tree *tree, struct budget *budget);
/* Also for zeroed patches. */
void patches_release(struct patches *patches);

/*
 * Replaces `old`, in the body, with what was appended to `text` since the last patch. Patches may
 * come in any order, but must not overlap. Insertions at one place keep their order.
 */
bool patches_add(struct patches *patches, cbind_bytes old);
/* Changes the part's field of that kind, or adds it. The strings must be static. */
bool patches_set_field(struct patches *patches, const struct part *part, enum field_kind kind,
                       const char *name, const char *value);

/* Sets the plan's pieces, which are valid until `text` grows. */
bool patches_make_plan(struct patches *patches);
/* Writes the whole message by that plan. False if `write` refused. */
bool patches_write(const struct patches *patches, cbind_write_fn write, void *arg);

/* The ending of the blank line behind the part's header, or else of the message's first line. */
const char *part_line_end(const struct mime_tree *tree, const struct part *part);

#endif
