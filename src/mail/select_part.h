/* Which part bears the signature, and which mail gets none. */
#ifndef MAIL_SELECT_PART_H
#define MAIL_SELECT_PART_H

#include "mail/mail.h"
#include "mime/parser.h"

/* The message's own first inline text/plain part, or NULL. */
const struct part *select_text_part(const struct mime_tree *tree);

/* MAIL_SIGNED_OR_ENCRYPTED, MAIL_REPORT or MAIL_OK. `text` is that part, and may be NULL. */
enum mail_reason select_exemption(const struct mime_tree *tree, const struct part *text);

#endif
