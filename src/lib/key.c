#include "lib/key.h"

#include <openssl/err.h>
#include <stdlib.h>
#include <string.h>

#include "lib/error.h"

enum { NEW_RSA_BITS = 2048 };

bool cbind_key_name_valid(const char *name, size_t size)
{
    for (size_t i = 0; i < size; i++)
        if (!(name[i] >= 'a' && name[i] <= 'z') && !(name[i] >= '0' && name[i] <= '9') &&
            name[i] != '-')
            return false;
    return size > 0 && size <= CBIND_KEY_NAME_MAX;
}

bool cbind_signer_valid(const char *signer, size_t size)
{
    if (size == 0 || size > CBIND_SIGNER_MAX)
        return false;
    size_t label = 0;
    for (size_t i = 0; i <= size; i++) {
        if (i < size && signer[i] != '.')
            continue;
        if (!cbind_key_name_valid(signer + label, i - label))
            return false;
        label = i + 1;
    }
    return true;
}

bool cbind_key_names_check(const char *signer, const char *name, cbind_code code,
                           cbind_error *error)
{
    if (!signer || !cbind_signer_valid(signer, strlen(signer)))
        return CBIND_FAIL(error, code,
                          "the signer must be a DNS name in lower case, such as example.org");
    if (!name || !cbind_key_name_valid(name, strlen(name)))
        return CBIND_FAIL(error, code,
                          "the key name must be 1 to 63 lower-case letters, digits and hyphens");
    return true;
}

static cbind_algorithm algorithm_of(const EVP_PKEY *pkey)
{
    switch (EVP_PKEY_get_base_id(pkey)) {
    case EVP_PKEY_EC:
        return CBIND_ALGORITHM_ES256;
    case EVP_PKEY_RSA:
        return CBIND_ALGORITHM_PS256;
    default:
        return CBIND_ALGORITHM_ED25519;
    }
}

/* Takes over `pkey`, which is of a supported kind, also when it fails. */
static cbind_key *wrap(EVP_PKEY *pkey, bool is_private, const char *signer, const char *name,
                       cbind_error *error)
{
    size_t signer_size = strlen(signer) + 1;
    cbind_key *key = cbind_allocate(sizeof *key + signer_size, error);
    if (!key) {
        EVP_PKEY_free(pkey);
        return NULL;
    }
    *key = (cbind_key){
        .references = 1, .pkey = pkey, .algorithm = algorithm_of(pkey), .is_private = is_private};
    memcpy(key->name, name, strlen(name) + 1);
    memcpy(key->signer, signer, signer_size);
    /* OpenSSL leaves a key's size at 0 if memory ran out while it made the key. */
    if (EVP_PKEY_get_size(pkey) > 0 && cbind_der_write_spki(key) &&
        (key->algorithm != CBIND_ALGORITHM_ED25519 ||
         cbind_ed25519_import(&key->ed25519, pkey, is_private)))
        return key;
    cbind_key_free(key);
    (void)CBIND_FAIL_OPENSSL(error, "encode the public key");
    return NULL;
}

static EVP_PKEY *generate(cbind_algorithm algorithm, cbind_error *error)
{
    EVP_PKEY *pkey = NULL;
    if (algorithm == CBIND_ALGORITHM_ED25519) {
        pkey = EVP_PKEY_Q_keygen(NULL, NULL, "ED25519");
    } else if (algorithm == CBIND_ALGORITHM_ES256) {
        pkey = EVP_PKEY_Q_keygen(NULL, NULL, "EC", "P-256");
    } else if (algorithm == CBIND_ALGORITHM_PS256) {
        pkey = EVP_PKEY_Q_keygen(NULL, NULL, "RSA", (size_t)NEW_RSA_BITS);
    } else {
        cbind_error_set(error, CBIND_E_ARGUMENT, "the algorithm is not Ed25519, ES256 or PS256");
        return NULL;
    }
    if (!pkey)
        (void)CBIND_FAIL_OPENSSL(error, "make a key");
    return pkey;
}

cbind_key *cbind_key_generate(cbind_algorithm algorithm, const char *signer, const char *name,
                              cbind_error *error)
{
    if (!cbind_key_names_check(signer, name, CBIND_E_ARGUMENT, error))
        return NULL;
    ERR_set_mark();
    EVP_PKEY *pkey = generate(algorithm, error);
    cbind_key *key = pkey ? wrap(pkey, true, signer, name, error) : NULL;
    ERR_pop_to_mark();
    return key;
}

cbind_key *cbind_key_from_der(enum cbind_der_type type, cbind_bytes der, const char *signer,
                              const char *name, cbind_error *error)
{
    bool is_private = type != CBIND_DER_SPKI && type != CBIND_DER_RSA_PUBLIC;
    ERR_set_mark();
    EVP_PKEY *pkey = cbind_der_read(type, der, error);
    cbind_key *key = pkey ? wrap(pkey, is_private, signer, name, error) : NULL;
    ERR_pop_to_mark();
    return key;
}

cbind_key *cbind_key_from_spki(const void *der, size_t size, const char *signer, const char *name,
                               cbind_error *error)
{
    if (!cbind_key_names_check(signer, name, CBIND_E_ARGUMENT, error))
        return NULL;
    return cbind_key_from_der(CBIND_DER_SPKI, (cbind_bytes){der, size}, signer, name, error);
}

cbind_bytes cbind_key_spki(const cbind_key *key)
{
    return (cbind_bytes){key->spki, key->spki_size};
}

const char *cbind_key_signer(const cbind_key *key)
{
    return key->signer;
}

const char *cbind_key_name(const cbind_key *key)
{
    return key->name;
}

cbind_algorithm cbind_key_algorithm(const cbind_key *key)
{
    return key->algorithm;
}

bool cbind_key_is_private(const cbind_key *key)
{
    return key->is_private;
}

cbind_key *cbind_key_ref(const cbind_key *key)
{
    cbind_key *shared = (cbind_key *)key;
    atomic_fetch_add(&shared->references, 1);
    return shared;
}

void cbind_key_free(cbind_key *key)
{
    if (!key || atomic_fetch_sub(&key->references, 1) > 1)
        return;
    for (size_t use = 0; use < CBIND_USE_COUNT; use++)
        EVP_MD_CTX_free(atomic_load(&key->prepared[use]));
    EVP_PKEY_free(key->pkey);
    OPENSSL_cleanse(&key->ed25519, sizeof key->ed25519);
    OPENSSL_free(key->spki);
    free(key);
}
