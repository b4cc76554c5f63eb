/* Signature format 1 as bytes: doc/signature-format.md describes it. */
#ifndef LIB_COSE_H
#define LIB_COSE_H

#include "lib/buffer.h"

/* Finding a duplicate costs time, so a protected header with more labels is malformed. */
enum { CBIND_LABELS_MAX = 64 };

/* The text in the words form. */
struct cbind_words_label {
    size_t size;
    const uint8_t *digest;
};

/* The protected header. NULL data marks what is absent. */
struct cbind_claims {
    cbind_algorithm algorithm;
    cbind_form form;
    cbind_bytes key;
    cbind_bytes signer;
    cbind_bytes context;
    cbind_bytes mail;
    struct cbind_words_label words;
    int64_t created;
    int64_t expires;
    bool has_expires;
};

/* The three strings of a COSE_Sign1. */
struct cbind_cose {
    cbind_bytes protected_header;
    cbind_bytes digest;
    cbind_bytes signature;
};

/* Returns NULL, or why it is malformed. The results point into `input`. */
const char *cbind_cose_read(cbind_bytes input, struct cbind_cose *cose,
                            struct cbind_claims *claims);

/* Likewise for a Sig_structure. Its external_aad may be any bytes. */
const char *cbind_cose_read_signed_bytes(cbind_bytes input, struct cbind_claims *claims);

/* A failure of these shows in `out->failed`. */
void cbind_cose_write_claims(struct cbind_buffer *out, const struct cbind_claims *claims);
void cbind_cose_write(struct cbind_buffer *out, const struct cbind_cose *cose);
/* The bytes that the key signs: the Sig_structure of RFC 9052 section 4.4. */
void cbind_cose_write_signed_bytes(struct cbind_buffer *out, const struct cbind_cose *cose,
                                   const cbind_header *headers, size_t header_count);

/* Whether a block with these headers claims to be a signature. */
bool cbind_headers_mark_signature(const cbind_header *headers, size_t count);
/* Whether it is named Type or Signer, in any case. */
bool cbind_header_is_reserved(const cbind_header *header);

#endif
