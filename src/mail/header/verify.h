/* Finds and checks a message's Cbind-Signature fields. Which of them decides is the caller's. */
#ifndef MAIL_HEADER_VERIFY_H
#define MAIL_HEADER_VERIFY_H

#include "mail/header/field.h"

/* A signer puts its field on top, so these are the newest. Any below them are ignored. */
#define SIGNATURE_FIELDS_MAX 8

struct signature_fields {
    struct signature_field *items;
    size_t count;
    size_t share;            /* of the budget */
    struct main_part *views; /* one for each kind, made when a field first needs it */
};

/* Sets the message's `fields`, of any signer. It costs next to nothing where there is none. */
enum mail_reason header_signatures_read(struct mail *mail);
void header_signatures_release(struct mail *mail);

/*
 * These two give MAIL_OK or a failure, and pass over a malformed field. Step 1, whose time grows
 * with the message, looks for the main part and compares the label. Step 2 sets the status, which
 * is `modified` for a genuine signature whose main part is not here. `allowance` is as for
 * main_search.
 */
enum mail_reason header_signature_compare(struct mail *mail, struct signature_field *field,
                                          size_t *allowance);
enum mail_reason header_signature_check(struct mail *mail, struct signature_field *field,
                                        cbind_find_key_fn find, const void *find_arg);

/* The field's signer if that speaks for the author's domain, which there must be; else NULL. */
const char *header_signature_signer(const struct mail *mail, const struct signature_field *field);

/* All steps. MAIL_ALREADY_SIGNED if a field gives `pass`; else MAIL_OK or a failure. */
enum mail_reason header_signatures_check_unsigned(struct mail *mail, cbind_find_key_fn find,
                                                  const void *find_arg);

#endif
