/* The document's layout, for the code that appends to it and verifies it. */
#ifndef LIB_DOCUMENT_H
#define LIB_DOCUMENT_H

#include "lib/cose.h"
#include "lib/digests.h"
#include "lib/utf8.h"

/* A signature block, with its own copy of the payload. */
struct cbind_signed_block {
    cbind_signature signature;
    size_t segment_index;
    struct cbind_cose cose;
    struct cbind_words_label words;
    char key_name[CBIND_KEY_NAME_MAX + 1];
    uint8_t payload[];
};

struct cbind_document {
    cbind_context *context;
    cbind_parser *parser; /* NULL once finished */
    cbind_limits limits;
    cbind_handler observer;
    cbind_summary summary;
    struct cbind_utf8_reader utf8;

    /* The parser reports any failed callback as a stop; this says why one of ours failed. */
    cbind_error *failure;

    bool past_covered;
    uint64_t unsigned_line; /* where the unsigned text starts */
    size_t closing_lines;   /* line endings in the separator behind the last block */
    uint8_t last_byte;

    struct cbind_buffer segments;   /* of cbind_segment, which own their headers */
    struct cbind_buffer warnings;   /* of cbind_warning, with room for one more once finished */
    struct cbind_buffer signatures; /* of pointers to struct cbind_signed_block */
    size_t copies_size;             /* of the headers and signed blocks */

    /* The rest needs no zeroing. */
    cbind_segment segment_storage[4];
    cbind_warning warning_storage[4];
    struct cbind_signed_block *signature_storage[4];
    struct cbind_digests digests;
};

bool cbind_document_check_finished(const cbind_document *document, cbind_error *error);
struct cbind_signed_block *cbind_document_signed_block(const cbind_document *document,
                                                       size_t index);
/* Adds the warning about unsigned text, once. */
void cbind_document_warn_unsigned(cbind_document *document);

/* What a signature by this key will claim. It borrows from both. */
struct cbind_claims cbind_claims_for(const cbind_key *key, const cbind_sign_options *options);
/* Fills in a well-formed signature. `signer` is the claimed one as a string, and is borrowed. */
void cbind_signed_block_set_claims(struct cbind_signed_block *block,
                                   const struct cbind_claims *claims, const char *signer);

/* cbind_header_check for each. */
bool cbind_headers_check(const cbind_header *headers, size_t count, cbind_error *error);
/* Refuses, as cbind_bind would, a document that cannot take a block with these headers. */
bool cbind_bind_check(const cbind_document *document, const cbind_header *headers,
                      size_t header_count, cbind_error *error);

#endif
