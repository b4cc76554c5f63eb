#include "lib/detached.h"

#include <stdlib.h>

#include "lib/crypto.h"
#include "lib/line.h"

static struct cbind_cose cose_of(const struct cbind_detached_signing *signing)
{
    return (struct cbind_cose){.protected_header = cbind_buffer_bytes(&signing->protected_header),
                               .digest = {signing->digest, CBIND_DIGEST_SIZE}};
}

bool cbind_detached_prepare(struct cbind_detached_signing *signing, const cbind_key *key,
                            const cbind_sign_options *options, const cbind_header *header,
                            const uint8_t digest[CBIND_DIGEST_SIZE])
{
    struct cbind_claims claims = cbind_claims_for(key, options);
    cbind_cose_write_claims(&signing->protected_header, &claims);
    memcpy(signing->digest, digest, CBIND_DIGEST_SIZE);
    signing->signature_size = cbind_crypto_signature_size(key);
    struct cbind_cose cose = cose_of(signing);
    cbind_cose_write_signed_bytes(&signing->input, &cose, header, 1);
    return !signing->protected_header.failed && !signing->input.failed;
}

cbind_code cbind_detached_complete(struct cbind_detached_signing *signing, cbind_bytes signature)
{
    if (signature.size != signing->signature_size)
        return CBIND_E_ARGUMENT;
    struct cbind_cose cose = cose_of(signing);
    cose.signature = signature;
    cbind_cose_write(&signing->output, &cose);
    return signing->output.failed ? CBIND_E_MEMORY : CBIND_OK;
}

void cbind_detached_release(struct cbind_detached_signing *signing)
{
    cbind_buffer_release(&signing->input);
    cbind_buffer_release(&signing->protected_header);
    cbind_buffer_release(&signing->output);
}

struct cbind_signed_block *cbind_detached_read(cbind_bytes payload, const char *signer,
                                               const cbind_segment *segment)
{
    struct cbind_signed_block *block = calloc(1, sizeof *block + payload.size);
    if (!block)
        return NULL;
    memcpy(block->payload, payload.data, payload.size);
    payload.data = block->payload;
    cbind_signature *signature = &block->signature;
    struct cbind_claims claims;
    signature->segment = segment;
    signature->problem = cbind_cose_read(payload, &block->cose, &claims);
    if (!signature->problem && !cbind_bytes_are(claims.signer, signer))
        signature->problem = "the signer that it names differs from the signed one";
    if (signature->problem)
        signature->status = CBIND_STATUS_MALFORMED;
    else
        cbind_signed_block_set_claims(block, &claims, signer);
    return block;
}
