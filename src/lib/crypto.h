/* Signs and verifies bytes with a key. cbind_key_sign, the signing half, is public. */
#ifndef LIB_CRYPTO_H
#define LIB_CRYPTO_H

#include "lib/cbind.h"

enum { CBIND_RSA_BITS_MIN = 2048, CBIND_RSA_BITS_MAX = 8 * CBIND_RAW_SIGNATURE_MAX };

/* Fails with CBIND_E_KEY for a public key or NULL. */
bool cbind_crypto_check_private(const cbind_key *key, cbind_error *error);
/* The size of each raw signature by this key. */
size_t cbind_crypto_signature_size(const cbind_key *key);
/* True means that *genuine is set. */
bool cbind_crypto_verify(cbind_context *context, const cbind_key *key, cbind_bytes message,
                         cbind_bytes signature, bool *genuine, cbind_error *error);

#endif
