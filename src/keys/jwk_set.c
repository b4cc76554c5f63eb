#include "keys/jwk_set.h"

#include <jansson.h>
#include <openssl/err.h>
#include <openssl/x509.h>

#include "keys/public_parts.h"
#include "lib/base64.h"
#include "util/span.h"

#define COORDINATE_SIZE 32
/* The Base64 of a modulus of 16,384 bits, with padding. */
#define MEMBER_MAX 2736

struct octets {
    uint8_t data[MEMBER_MAX];
    size_t size;
};

static const char *member(const json_t *jwk, const char *name)
{
    return json_string_value(json_object_get(jwk, name));
}

static bool member_is(const json_t *jwk, const char *name, const char *value)
{
    const char *found = member(jwk, name);
    return found && strcmp(found, value) == 0;
}

static bool member_allows(const json_t *jwk, const char *name, const char *value)
{
    return !json_object_get(jwk, name) || member_is(jwk, name, value);
}

/* base64url without padding (RFC 7515 section 2). */
static bool decode_member(const json_t *jwk, const char *name, struct octets *octets)
{
    const char *text = member(jwk, name);
    size_t size = text ? strlen(text) : 0;
    if (size == 0 || size > MEMBER_MAX)
        return false;
    for (size_t i = 0; i < size; i++)
        octets->data[i] = (uint8_t)(text[i] == '-' ? '+' : text[i] == '_' ? '/' : text[i]);
    while (size % 4 != 0)
        octets->data[size++] = '=';
    struct cbind_base64 seen = {0};
    if (!cbind_base64_scan(&seen, octets->data, size) || !cbind_base64_complete(&seen))
        return false;
    octets->size = cbind_base64_decode(octets->data, octets->data, size);
    return true;
}

/* RFC 8037 section 2. */
static EVP_PKEY *read_ed25519(const json_t *jwk)
{
    struct octets x;
    return decode_member(jwk, "x", &x) ? public_parts_ed25519((cbind_bytes){x.data, x.size}) : NULL;
}

/* RFC 7518 section 6.2.1. */
static EVP_PKEY *read_p256(const json_t *jwk)
{
    struct octets x;
    struct octets y;
    if (!decode_member(jwk, "x", &x) || !decode_member(jwk, "y", &y) || x.size != COORDINATE_SIZE ||
        y.size != COORDINATE_SIZE)
        return NULL;
    uint8_t point[1 + 2 * COORDINATE_SIZE] = {POINT_CONVERSION_UNCOMPRESSED};
    memcpy(mempcpy(point + 1, x.data, x.size), y.data, y.size);
    return public_parts_p256((cbind_bytes){point, sizeof point});
}

/* RFC 7518 section 6.3.1. */
static EVP_PKEY *read_rsa(const json_t *jwk)
{
    struct octets n;
    struct octets e;
    if (!decode_member(jwk, "n", &n) || !decode_member(jwk, "e", &e))
        return NULL;
    return public_parts_rsa((cbind_bytes){n.data, n.size}, (cbind_bytes){e.data, e.size});
}

typedef EVP_PKEY *jwk_reader(const json_t *jwk);

/* NULL for a key that is not meant for our signatures. */
static jwk_reader *choose_reader(const json_t *jwk)
{
    if (!member_allows(jwk, "use", "sig"))
        return NULL;
    if (member_is(jwk, "kty", "OKP") && member_is(jwk, "crv", "Ed25519"))
        return read_ed25519;
    if (member_is(jwk, "kty", "EC") && member_is(jwk, "crv", "P-256"))
        return read_p256;
    return member_is(jwk, "kty", "RSA") && member_allows(jwk, "alg", "PS256") ? read_rsa : NULL;
}

static cbind_key *read_jwk(const json_t *jwk, jwk_reader *reader, const struct key_spec *spec,
                           struct fault *fault)
{
    const char *signer = member(jwk, "signer") ? member(jwk, "signer") : spec->signer;
    const char *name = member(jwk, member(jwk, "key") ? "key" : "kid");
    if (!signer || !name) {
        fault_set(fault, FAULT_NO_KEY, "it has no \"%s\"", signer ? "kid" : "signer");
        return NULL;
    }
    EVP_PKEY *public_key = reader(jwk);
    uint8_t *der = NULL;
    int size = public_key ? i2d_PUBKEY(public_key, &der) : 0;
    cbind_error error;
    cbind_key *key = size > 0 ? cbind_key_from_spki(der, (size_t)size, signer, name, &error) : NULL;
    if (size <= 0)
        fault_set(fault, FAULT_NO_KEY, "its members do not make a public key");
    else if (!key)
        fault_from_library(fault, &error);
    OPENSSL_free(der);
    EVP_PKEY_free(public_key);
    ERR_clear_error();
    return key;
}

bool jwk_set_is_json(cbind_bytes text)
{
    return span_starts(span_trim(text), "{") && !span_find(text, "-----BEGIN ");
}

void jwk_set_read_each(cbind_bytes text, const struct key_spec *spec, keyfile_fn *take, void *arg)
{
    struct fault fault = {0};
    json_error_t error;
    json_t *set = json_loadb((const char *)text.data, text.size, JSON_REJECT_DUPLICATES, &error);
    bool has_key = false;
    size_t index;
    json_t *jwk;
    json_array_foreach (json_object_get(set, "keys"), index, jwk) {
        jwk_reader *reader = choose_reader(jwk);
        if (!reader)
            continue;
        cbind_key *key = read_jwk(jwk, reader, spec, &fault);
        if (!key)
            fault_prefix(&fault, "%s: key %zu of the JWK set", spec->file, index + 1);
        take(arg, spec->file, key, &fault);
        has_key = true;
    }
    if (!set)
        fault_set(&fault, FAULT_NO_KEY, "%s: the JSON is damaged in line %d", spec->file,
                  error.line);
    else if (!has_key)
        fault_set(&fault, FAULT_NO_KEY,
                  "%s: this is no JWK set with an Ed25519, ES256 or PS256 key", spec->file);
    if (!has_key)
        take(arg, spec->file, NULL, &fault);
    json_decref(set);
}
