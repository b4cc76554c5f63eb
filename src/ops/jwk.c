/* A keyring's public keys as a JWK set (RFC 7517, 7518 and 8037). */
#include <openssl/core_names.h>
#include <openssl/err.h>
#include <openssl/evp.h>
#include <openssl/x509.h>
#include <stdlib.h>

#include "ops/ops.h"
#include "util/span.h"

#define COORDINATE_SIZE 32

static bool put_member(json_t *jwk, const char *name, const char *value)
{
    return json_object_set_new(jwk, name, json_string(value)) == 0;
}

static bool put_base64url(json_t *jwk, const char *name, const uint8_t *data, int size)
{
    struct buffer text = {0};
    if (!buffer_append_base64(&text, data, (size_t)size))
        return false;
    for (char *at = (char *)text.data; *at; at++) {
        if (*at == '+' || *at == '/')
            *at = *at == '+' ? '-' : '_';
        else if (*at == '=')
            *at = '\0';
    }
    bool done = put_member(jwk, name, (char *)text.data);
    buffer_release(&text);
    return done;
}

/* A width of 0 is the number's own. */
static bool put_number(json_t *jwk, const char *name, const EVP_PKEY *key, const char *parameter,
                       int width)
{
    BIGNUM *number = NULL;
    if (!EVP_PKEY_get_bn_param(key, parameter, &number))
        return false;
    int size = width ? width : BN_num_bytes(number);
    uint8_t *bytes = malloc((size_t)size + 1);
    bool done =
        bytes && BN_bn2binpad(number, bytes, size) == size && put_base64url(jwk, name, bytes, size);
    free(bytes);
    BN_free(number);
    return done;
}

static bool put_ecdsa(json_t *jwk, const EVP_PKEY *key)
{
    return put_member(jwk, "kty", "EC") && put_member(jwk, "alg", "ES256") &&
           put_member(jwk, "crv", "P-256") &&
           put_number(jwk, "x", key, OSSL_PKEY_PARAM_EC_PUB_X, COORDINATE_SIZE) &&
           put_number(jwk, "y", key, OSSL_PKEY_PARAM_EC_PUB_Y, COORDINATE_SIZE);
}

static bool put_rsa(json_t *jwk, const EVP_PKEY *key)
{
    return put_member(jwk, "kty", "RSA") && put_member(jwk, "alg", "PS256") &&
           put_number(jwk, "n", key, OSSL_PKEY_PARAM_RSA_N, 0) &&
           put_number(jwk, "e", key, OSSL_PKEY_PARAM_RSA_E, 0);
}

static bool put_public_key(json_t *jwk, const cbind_key *key)
{
    cbind_bytes spki = cbind_key_spki(key);
    cbind_algorithm algorithm = cbind_key_algorithm(key);
    /* Such a key is the end of its SPKI (RFC 8410), and OpenSSL's decoder is slow. */
    if (algorithm == CBIND_ALGORITHM_ED25519)
        return put_member(jwk, "kty", "OKP") && put_member(jwk, "alg", "EdDSA") &&
               put_member(jwk, "crv", "Ed25519") &&
               put_base64url(jwk, "x", spki.data + spki.size - COORDINATE_SIZE, COORDINATE_SIZE);
    EVP_PKEY *decoded = d2i_PUBKEY(NULL, &spki.data, (long)spki.size);
    bool done = decoded && (algorithm == CBIND_ALGORITHM_ES256 ? put_ecdsa(jwk, decoded)
                                                               : put_rsa(jwk, decoded));
    EVP_PKEY_free(decoded);
    ERR_clear_error();
    return done;
}

/*
 * Among one signer's keys, "kid" is the key's name, as in a signature's COSE header (RFC 9052,
 * section 3.1). Among all signers' it is the key's name in DNS, to stay distinct (RFC 7517, 4.5).
 */
static bool add_jwk(json_t *list, const cbind_key *key, bool one_signer)
{
    const char *signer = cbind_key_signer(key);
    const char *name = cbind_key_name(key);
    json_t *kid = one_signer ? json_string(name) : json_pack("s++", name, "._cbind.", signer);
    json_t *jwk =
        json_pack("{s:s, s:s, s:o, s:s}", "signer", signer, "key", name, "kid", kid, "use", "sig");
    return json_array_append_new(list, jwk) == 0 && put_public_key(jwk, key);
}

/* A NULL signer stands for all. */
static json_t *key_set(const cbind_keyring *ring, const cbind_bytes *signer)
{
    json_t *set = json_pack("{s:[]}", "keys");
    for (size_t i = 0; set && i < cbind_keyring_count(ring); i++) {
        const cbind_key *key = cbind_keyring_at(ring, i);
        const cbind_key *found;
        if (signer && !span_is(*signer, cbind_key_signer(key)))
            continue;
        if (cbind_keyring_find(ring, cbind_key_signer(key), cbind_key_name(key), &found) ==
                CBIND_KEY_FOUND &&
            !add_jwk(json_object_get(set, "keys"), key, signer != NULL)) {
            json_decref(set);
            return NULL;
        }
    }
    return set;
}

json_t *op_keys_json(const cbind_keyring *ring)
{
    return key_set(ring, NULL);
}

json_t *op_signer_keys_json(const cbind_keyring *ring, cbind_bytes signer)
{
    return key_set(ring, &signer);
}
