/*
 * The one place where a key is used. To keep private keys in another process or a token, replace
 * cbind_crypto_sign: it sees only the bytes to sign.
 */
#ifndef LIB_CRYPTO_H
#define LIB_CRYPTO_H

#include "lib/cbind.h"

enum { CBIND_RSA_BITS_MIN = 2048, CBIND_RSA_BITS_MAX = 16384 };

/* As COSE carries it. */
struct cbind_raw_signature {
    size_t size;
    uint8_t data[CBIND_RSA_BITS_MAX / 8];
};

bool cbind_crypto_sign(cbind_context *context, const cbind_key *key, cbind_bytes message,
                       struct cbind_raw_signature *signature, cbind_error *error);
/* True means that *genuine is set. */
bool cbind_crypto_verify(cbind_context *context, const cbind_key *key, cbind_bytes message,
                         cbind_bytes signature, bool *genuine, cbind_error *error);

#endif
