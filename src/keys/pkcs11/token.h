/* A private key in a PKCS#11 token. Faults and log lines quote neither the URI nor the PIN. */
#ifndef KEYS_PKCS11_TOKEN_H
#define KEYS_PKCS11_TOKEN_H

#include "keys/spec.h"

struct token_key;

/* Opens `spec->pkcs11`. With `spec->file`, its public half, the token may be away for now. */
struct token_key *token_key_open(const struct key_spec *spec, struct fault *fault);
const cbind_key *token_key_public(const struct token_key *key);
/* See signing_key_sign. */
bool token_key_sign(struct token_key *key, cbind_context *context, cbind_bytes input,
                    cbind_raw_signature *signature, struct fault *fault);
/* Accepts NULL. */
void token_key_free(struct token_key *key);

/* Only the public half, for which most tokens want no PIN. The caller frees it. */
cbind_key *token_read_public_key(const struct key_spec *spec, struct fault *fault);

#endif
