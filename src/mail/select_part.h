/* Which part bears the signature, and which mail gets no block. */
#ifndef MAIL_SELECT_PART_H
#define MAIL_SELECT_PART_H

#include "mail/mail.h"
#include "mime/parser.h"

/* The message's own first inline text/plain part, or NULL. */
const struct part *select_text_part(const struct mime_tree *tree);

/* The message's own next inline leaf of this type that has no name, or NULL. `after` may be NULL.
 */
const struct part *select_shown(const struct mime_tree *tree, const char *type,
                                const struct part *after);

/*
 * MAIL_SIGNED_OR_ENCRYPTED or MAIL_REPORT, with the part that says so in *cause; or MAIL_OK. `text`
 * is the text part, and may be NULL.
 */
enum mail_reason select_exemption(const struct mime_tree *tree, const struct part *text,
                                  const struct part **cause);

#endif
