#ifndef LIB_KEY_H
#define LIB_KEY_H

#include <openssl/evp.h>
#include <stdatomic.h>

#include "lib/cbind.h"
#include "lib/ed25519.h"

enum cbind_key_use { CBIND_USE_SIGN, CBIND_USE_VERIFY, CBIND_USE_COUNT };

struct cbind_key {
    atomic_size_t references;
    _Atomic(EVP_MD_CTX *) prepared[CBIND_USE_COUNT]; /* set once each, by crypto.c */
    EVP_PKEY *pkey;
    struct cbind_ed25519_key ed25519; /* the same key, if that is its algorithm */
    cbind_algorithm algorithm;
    bool is_private;
    uint8_t *spki; /* OpenSSL's memory */
    size_t spki_size;
    char name[CBIND_KEY_NAME_MAX + 1];
    char signer[];
};

/* What a piece of DER claims to be. */
enum cbind_der_type {
    CBIND_DER_SPKI,
    CBIND_DER_RSA_PUBLIC,
    CBIND_DER_PKCS8,
    CBIND_DER_RSA_PRIVATE,
    CBIND_DER_EC_PRIVATE
};

/* Fails with `code` unless both are present and valid. */
bool cbind_key_names_check(const char *signer, const char *name, cbind_code code,
                           cbind_error *error);
/* The names have been checked. */
cbind_key *cbind_key_from_der(enum cbind_der_type type, cbind_bytes der, const char *signer,
                              const char *name, cbind_error *error);

/* These two leave entries on OpenSSL's error queue. */
EVP_PKEY *cbind_der_read(enum cbind_der_type type, cbind_bytes der, cbind_error *error);
/* Sets the key's `spki`, in the one encoding that lets keys be compared as bytes. */
bool cbind_der_write_spki(cbind_key *key);

#endif
