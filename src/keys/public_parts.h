/* Public keys from their bare numbers, as a JWK or a token gives them. */
#ifndef KEYS_PUBLIC_PARTS_H
#define KEYS_PUBLIC_PARTS_H

#include <openssl/evp.h>

#include "lib/cbind.h"

/* The caller frees the key. NULL, with the cause on OpenSSL's error queue, if they make none. */
EVP_PKEY *public_parts_ed25519(cbind_bytes point);
EVP_PKEY *public_parts_p256(cbind_bytes point);
/* Both numbers are big-endian. */
EVP_PKEY *public_parts_rsa(cbind_bytes modulus, cbind_bytes exponent);

#endif
