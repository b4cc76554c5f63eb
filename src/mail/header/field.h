/* The value of a Cbind-Signature field. */
#ifndef MAIL_HEADER_FIELD_H
#define MAIL_HEADER_FIELD_H

#include "lib/detached.h"
#include "mail/header/search.h"

#define SIGNATURE_FIELD_MAX (8 * KIB) /* bytes in a value; the largest RSA key needs half of it */
#define SIGNATURE_TAGS_MAX (CBIND_SIGNER_MAX + 80)

/* It points into itself, so it must not move. */
struct signature_field {
    char signer[CBIND_SIGNER_MAX + 1]; /* as the d= tag says; empty if that cannot be read */
    struct main_claim claim;
    struct main_match match; /* these two are set by header_signature_compare */
    uint64_t changes; /* as bits of mail_result.reasons; they count if the status is `pass` */

    struct cbind_signed_block *block;
    char tags[SIGNATURE_TAGS_MAX];
    cbind_header signed_line;
    cbind_segment segment;
};

/* What it claims, and its status. Its segment lies nowhere, and holds only the signed tags. */
static inline const cbind_signature *signature_field_claims(const struct signature_field *field)
{
    return &field->block->signature;
}

/* Any value gives a signature, if only a malformed one. False when out of memory. */
bool signature_field_read(struct signature_field *field, cbind_bytes value);
void signature_field_release(struct signature_field *field);

/* The tags before b=, as they are signed. */
void signature_field_tags(char tags[SIGNATURE_TAGS_MAX], const char *signer,
                          const struct main_claim *claim);
/* Appends the value, with LF for each fold, and terminates it. False when out of memory. */
bool signature_field_write(const char *tags, cbind_bytes cose, struct buffer *out);

#endif
