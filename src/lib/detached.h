/*
 * A COSE_Sign1 that travels outside any block, over a digest that the caller makes. One header line
 * is its external_aad. A block's first line is always Type, so with any other name neither kind of
 * signature verifies as the other. These functions are not exported.
 */
#ifndef LIB_DETACHED_H
#define LIB_DETACHED_H

#include "lib/document.h"

/* Start it zeroed. */
struct cbind_detached_signing {
    struct cbind_buffer input; /* the Sig_structure, for cbind_key_sign */
    struct cbind_buffer protected_header;
    struct cbind_buffer output; /* the COSE_Sign1 */
    uint8_t digest[CBIND_DIGEST_SIZE];
    size_t signature_size;
};

/* Of the options it takes `form`, `created`, `context` and `mail`. False when out of memory. */
bool cbind_detached_prepare(struct cbind_detached_signing *signing, const cbind_key *key,
                            const cbind_sign_options *options, const cbind_header *header,
                            const uint8_t digest[CBIND_DIGEST_SIZE]);
/* Sets `output`. A raw signature whose size does not fit the key is CBIND_E_ARGUMENT. */
cbind_code cbind_detached_complete(struct cbind_detached_signing *signing, cbind_bytes signature);
void cbind_detached_release(struct cbind_detached_signing *signing);

/*
 * Copies the payload, and borrows `signer` and the segment, of which only the headers count. The
 * signature is malformed unless it claims that signer. Free the result; NULL when out of memory.
 */
struct cbind_signed_block *cbind_detached_read(cbind_bytes payload, const char *signer,
                                               const cbind_segment *segment);

struct cbind_detached_keys {
    cbind_context *context;
    cbind_find_key_fn find;
    const void *find_arg;
    int64_t now; /* 0 is the clock */
};

/* Sets the status, as cbind_verify does with `allow_mail`. A NULL digest matches no signature. */
bool cbind_detached_verify(struct cbind_signed_block *block, const uint8_t *digest,
                           const struct cbind_detached_keys *keys, cbind_error *error);

#endif
