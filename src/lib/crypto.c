#include "lib/crypto.h"

#include <errno.h>
#include <openssl/ec.h>
#include <openssl/err.h>
#include <openssl/rsa.h>

#include "lib/context.h"
#include "lib/error.h"
#include "lib/key.h"

enum { P256_SIZE = 32, P256_DER_MAX = 72 };

static EVP_MD_CTX *new_operation(const cbind_key *key, enum cbind_key_use use)
{
    EVP_MD_CTX *state = EVP_MD_CTX_new();
    EVP_PKEY_CTX *settings = NULL;
    if (!state)
        return NULL;
    int ready =
        use == CBIND_USE_SIGN
            ? EVP_DigestSignInit_ex(state, &settings, "SHA256", NULL, NULL, key->pkey, NULL)
            : EVP_DigestVerifyInit_ex(state, &settings, "SHA256", NULL, NULL, key->pkey, NULL);
    if (ready == 1 && key->algorithm == CBIND_ALGORITHM_PS256)
        ready = EVP_PKEY_CTX_set_rsa_padding(settings, RSA_PKCS1_PSS_PADDING) > 0 &&
                EVP_PKEY_CTX_set_rsa_pss_saltlen(settings, RSA_PSS_SALTLEN_DIGEST) > 0;
    if (ready == 1)
        return state;
    EVP_MD_CTX_free(state);
    return NULL;
}

/*
 * Setting up an operation takes OpenSSL's global locks, and copying one does not. So a key gets a
 * prepared state at its first use, which all threads copy and which goes when the key goes.
 */
static bool begin_use(cbind_context *context, const cbind_key *key, enum cbind_key_use use)
{
    _Atomic(EVP_MD_CTX *) *slot = &((cbind_key *)key)->prepared[use];
    EVP_MD_CTX *prepared = atomic_load(slot);
    if (!prepared) {
        EVP_MD_CTX *fresh = new_operation(key, use);
        if (!fresh)
            return false;
        if (atomic_compare_exchange_strong(slot, &prepared, fresh))
            prepared = fresh;
        else
            EVP_MD_CTX_free(fresh);
    }
    if (EVP_MD_CTX_copy_ex(context->signature, prepared) != 1)
        return false;
    /* The copy is used once, so OpenSSL need not keep it usable by copying it again. */
    EVP_MD_CTX_set_flags(context->signature, EVP_MD_CTX_FLAG_FINALISE);
    return true;
}

/* OpenSSL has ECDSA signatures in DER; COSE has r and s side by side (RFC 9053 section 2.1). */
static bool ecdsa_to_raw(cbind_raw_signature *signature)
{
    const uint8_t *der = signature->data;
    ECDSA_SIG *pair = d2i_ECDSA_SIG(NULL, &der, (long)signature->size);
    bool ok = pair && BN_bn2binpad(ECDSA_SIG_get0_r(pair), signature->data, P256_SIZE) > 0 &&
              BN_bn2binpad(ECDSA_SIG_get0_s(pair), signature->data + P256_SIZE, P256_SIZE) > 0;
    signature->size = 2 * P256_SIZE;
    ECDSA_SIG_free(pair);
    return ok;
}

static bool ecdsa_to_der(cbind_bytes *signature, uint8_t der[P256_DER_MAX])
{
    ECDSA_SIG *pair = ECDSA_SIG_new();
    BIGNUM *r = BN_bin2bn(signature->data, P256_SIZE, NULL);
    BIGNUM *s = BN_bin2bn(signature->data + P256_SIZE, P256_SIZE, NULL);
    int size = 0;
    if (pair && r && s && ECDSA_SIG_set0(pair, r, s) == 1) {
        uint8_t *end = der;
        size = i2d_ECDSA_SIG(pair, &end);
    } else {
        BN_free(r);
        BN_free(s);
    }
    ECDSA_SIG_free(pair);
    *signature = (cbind_bytes){der, size > 0 ? (size_t)size : 0};
    return size > 0;
}

bool cbind_crypto_check_private(const cbind_key *key, cbind_error *error)
{
    return (key && key->is_private) ||
           CBIND_FAIL(error, CBIND_E_KEY, "signing needs a private key%s",
                      key ? ", and this one is public" : "");
}

size_t cbind_crypto_signature_size(const cbind_key *key)
{
    return key->algorithm == CBIND_ALGORITHM_ES256 ? 2 * P256_SIZE
                                                   : (size_t)EVP_PKEY_get_size(key->pkey);
}

bool cbind_key_sign(cbind_context *context, const cbind_key *key, cbind_bytes input,
                    cbind_raw_signature *signature, cbind_error *error)
{
    if (!cbind_crypto_check_private(key, error))
        return false;
    if (key->algorithm == CBIND_ALGORITHM_ED25519)
        return cbind_ed25519_sign(&key->ed25519, input, signature) ||
               CBIND_FAIL(error, CBIND_E_INTERNAL, "libsodium cannot sign");
    ERR_set_mark();
    signature->size = sizeof signature->data;
    bool ok = begin_use(context, key, CBIND_USE_SIGN) &&
              EVP_DigestSign(context->signature, signature->data, &signature->size, input.data,
                             input.size) == 1 &&
              (key->algorithm != CBIND_ALGORITHM_ES256 || ecdsa_to_raw(signature));
    EVP_MD_CTX_reset(context->signature);
    ERR_pop_to_mark();
    return ok || CBIND_FAIL_OPENSSL(error, "sign");
}

bool cbind_crypto_verify(cbind_context *context, const cbind_key *key, cbind_bytes message,
                         cbind_bytes signature, bool *genuine, cbind_error *error)
{
    bool ecdsa = key->algorithm == CBIND_ALGORITHM_ES256;
    *genuine = false;
    if (signature.size != cbind_crypto_signature_size(key))
        return true;
    if (key->algorithm == CBIND_ALGORITHM_ED25519) {
        *genuine = cbind_ed25519_is_genuine(&key->ed25519, message, signature.data);
        return true;
    }
    ERR_set_mark();
    uint8_t der[P256_DER_MAX];
    bool ok =
        (!ecdsa || ecdsa_to_der(&signature, der)) && begin_use(context, key, CBIND_USE_VERIFY);
    /* OpenSSL's result does not tell a forgery from a lack of memory, but malloc's errno does. */
    errno = 0;
    *genuine = ok && EVP_DigestVerify(context->signature, signature.data, signature.size,
                                      message.data, message.size) == 1;
    bool out_of_memory = ok && !*genuine && errno == ENOMEM;
    EVP_MD_CTX_reset(context->signature);
    ERR_pop_to_mark();
    if (out_of_memory)
        return CBIND_FAIL_MEMORY(error);
    return ok || CBIND_FAIL_OPENSSL(error, "verify");
}
