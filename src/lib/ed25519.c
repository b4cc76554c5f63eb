#include "lib/ed25519.h"

#include <sodium.h>

_Static_assert(sizeof(struct cbind_ed25519_key) == crypto_sign_ed25519_SECRETKEYBYTES &&
                   CBIND_ED25519_SIGNATURE_SIZE == crypto_sign_ed25519_BYTES,
               "libsodium has other sizes");

bool cbind_ed25519_start(void)
{
    return sodium_init() >= 0;
}

bool cbind_ed25519_import(struct cbind_ed25519_key *key, const EVP_PKEY *pkey, bool is_private)
{
    return EVP_PKEY_get_raw_public_key(pkey, key->point, &(size_t){sizeof key->point}) == 1 &&
           (!is_private ||
            EVP_PKEY_get_raw_private_key(pkey, key->seed, &(size_t){sizeof key->seed}) == 1);
}

bool cbind_ed25519_sign(const struct cbind_ed25519_key *key, cbind_bytes message,
                        cbind_raw_signature *signature)
{
    signature->size = CBIND_ED25519_SIGNATURE_SIZE;
    return crypto_sign_ed25519_detached(signature->data, NULL, message.data, message.size,
                                        (const uint8_t *)key) == 0;
}

bool cbind_ed25519_is_genuine(const struct cbind_ed25519_key *key, cbind_bytes message,
                              const uint8_t signature[CBIND_ED25519_SIGNATURE_SIZE])
{
    return crypto_sign_ed25519_verify_detached(signature, message.data, message.size, key->point) ==
           0;
}
