/*
 * Ed25519 (RFC 8032) by libsodium, which takes under two thirds of OpenSSL's time for the same
 * signatures. OpenSSL still reads, makes and writes the keys.
 */
#ifndef LIB_ED25519_H
#define LIB_ED25519_H

#include <openssl/evp.h>

#include "lib/cbind.h"

enum { CBIND_ED25519_KEY_SIZE = 32, CBIND_ED25519_SIGNATURE_SIZE = 64 };

/* libsodium takes a private key as these two, side by side. Its owner wipes it. */
struct cbind_ed25519_key {
    uint8_t seed[CBIND_ED25519_KEY_SIZE]; /* zeros for a public key */
    uint8_t point[CBIND_ED25519_KEY_SIZE];
};

/* Must have succeeded once before anything is signed or verified. Any thread may call it again. */
bool cbind_ed25519_start(void);
/* On failure, the cause is on OpenSSL's error queue. */
bool cbind_ed25519_import(struct cbind_ed25519_key *key, const EVP_PKEY *pkey, bool is_private);
bool cbind_ed25519_sign(const struct cbind_ed25519_key *key, cbind_bytes message,
                        cbind_raw_signature *signature);
/* Nothing is genuine under a key of small order, since anyone can make a signature that fits it. */
bool cbind_ed25519_is_genuine(const struct cbind_ed25519_key *key, cbind_bytes message,
                              const uint8_t signature[CBIND_ED25519_SIGNATURE_SIZE]);

#endif
