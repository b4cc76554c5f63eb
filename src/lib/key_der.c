/*
 * Keys in DER. OpenSSL's ASN.1 parser takes the structures apart, and the parts go to the key's own
 * algorithm. Its OSSL_DECODER is as quick only when one is reused, and the key functions have
 * nowhere to keep it. With OpenSSL 3.0, setting one up for each key takes longer than all of this.
 */
#include <errno.h>
#include <openssl/asn1t.h>
#include <openssl/core_names.h>
#include <openssl/ec.h>
#include <openssl/param_build.h>
#include <openssl/x509.h>

#include "lib/crypto.h"
#include "lib/error.h"
#include "lib/key.h"

enum { DER_MAX = 64 * 1024, P256_POINT_SIZE = 65, RSA_PARTS = 8, RSA_PUBLIC_PARTS = 2 };

typedef struct {
    X509_ALGOR *algorithm;
    ASN1_BIT_STRING *key;
} public_key_info;

/* ECPrivateKey, RFC 5915 section 3. */
typedef struct {
    int32_t version;
    ASN1_OCTET_STRING *secret;
    ASN1_TYPE *curve;
    ASN1_BIT_STRING *point;
} ec_private_key;

/* RSAPublicKey and RSAPrivateKey, RFC 8017 appendix A.1. */
typedef struct {
    int32_t version;
    BIGNUM *parts[RSA_PARTS]; /* a public key has the first two, and no version */
} rsa_key;

/* clang-format off */
ASN1_SEQUENCE(public_key_info) = {
    ASN1_SIMPLE(public_key_info, algorithm, X509_ALGOR),
    ASN1_SIMPLE(public_key_info, key, ASN1_BIT_STRING),
} static_ASN1_SEQUENCE_END(public_key_info)

ASN1_SEQUENCE(ec_private_key) = {
    ASN1_EMBED(ec_private_key, version, INT32),
    ASN1_SIMPLE(ec_private_key, secret, ASN1_OCTET_STRING),
    ASN1_EXP_OPT(ec_private_key, curve, ASN1_ANY, 0),
    ASN1_EXP_OPT(ec_private_key, point, ASN1_BIT_STRING, 1),
} static_ASN1_SEQUENCE_END(ec_private_key)

ASN1_SEQUENCE(rsa_public_key) = {
    ASN1_SIMPLE(rsa_key, parts[0], BIGNUM),
    ASN1_SIMPLE(rsa_key, parts[1], BIGNUM),
} static_ASN1_SEQUENCE_END_name(rsa_key, rsa_public_key)

/* A CBIGNUM is wiped when it is freed. */
ASN1_SEQUENCE(rsa_private_key) = {
    ASN1_EMBED(rsa_key, version, INT32),
    ASN1_SIMPLE(rsa_key, parts[0], BIGNUM),
    ASN1_SIMPLE(rsa_key, parts[1], BIGNUM),
    ASN1_SIMPLE(rsa_key, parts[2], CBIGNUM),
    ASN1_SIMPLE(rsa_key, parts[3], CBIGNUM),
    ASN1_SIMPLE(rsa_key, parts[4], CBIGNUM),
    ASN1_SIMPLE(rsa_key, parts[5], CBIGNUM),
    ASN1_SIMPLE(rsa_key, parts[6], CBIGNUM),
    ASN1_SIMPLE(rsa_key, parts[7], CBIGNUM),
} static_ASN1_SEQUENCE_END_name(rsa_key, rsa_private_key)

static const char *const rsa_part_names[RSA_PARTS] = {
    OSSL_PKEY_PARAM_RSA_N, OSSL_PKEY_PARAM_RSA_E, OSSL_PKEY_PARAM_RSA_D,
    OSSL_PKEY_PARAM_RSA_FACTOR1, OSSL_PKEY_PARAM_RSA_FACTOR2,
    OSSL_PKEY_PARAM_RSA_EXPONENT1, OSSL_PKEY_PARAM_RSA_EXPONENT2,
    OSSL_PKEY_PARAM_RSA_COEFFICIENT1,
};
/* clang-format on */

/* NULL unless all of `der` is one such item. */
static void *parse_der(const ASN1_ITEM *item, cbind_bytes der)
{
    const uint8_t *end = der.data;
    if (der.size == 0 || der.size > DER_MAX)
        return NULL;
    ASN1_VALUE *value = ASN1_item_d2i(NULL, &end, (long)der.size, item);
    if (value && end != der.data + der.size) {
        ASN1_item_free(value, item);
        return NULL;
    }
    return value;
}

static cbind_bytes asn1_bytes(const ASN1_STRING *string)
{
    return (cbind_bytes){ASN1_STRING_get0_data(string), (size_t)ASN1_STRING_length(string)};
}

static void wipe(ASN1_STRING *string)
{
    if (string->length > 0)
        OPENSSL_cleanse(string->data, (size_t)string->length);
}

static const char *name_of(int nid)
{
    const char *name = nid == NID_undef ? NULL : OBJ_nid2sn(nid);
    return name ? name : "unknown";
}

/* Frees the builder, which is NULL or incomplete unless `built`. */
static EVP_PKEY *pkey_from_params(const char *type, bool is_private, OSSL_PARAM_BLD *builder,
                                  bool built)
{
    OSSL_PARAM *parts = built ? OSSL_PARAM_BLD_to_param(builder) : NULL;
    EVP_PKEY_CTX *maker = parts ? EVP_PKEY_CTX_new_from_name(NULL, type, NULL) : NULL;
    EVP_PKEY *pkey = NULL;
    if (maker && EVP_PKEY_fromdata_init(maker) == 1 &&
        EVP_PKEY_fromdata(maker, &pkey, is_private ? EVP_PKEY_KEYPAIR : EVP_PKEY_PUBLIC_KEY,
                          parts) != 1) {
        EVP_PKEY_free(pkey);
        pkey = NULL;
    }
    EVP_PKEY_CTX_free(maker);
    OSSL_PARAM_free(parts);
    OSSL_PARAM_BLD_free(builder);
    return pkey;
}

/* ---- The algorithms. A NULL result that sets no error means a damaged key. ---- */

/* RFC 8410 sections 4 and 7. */
static EVP_PKEY *read_ed25519(cbind_bytes der, bool is_private)
{
    if (!is_private)
        return EVP_PKEY_new_raw_public_key_ex(NULL, "ED25519", NULL, der.data, der.size);
    ASN1_OCTET_STRING *seed = parse_der(ASN1_ITEM_rptr(ASN1_OCTET_STRING), der);
    if (!seed)
        return NULL;
    cbind_bytes raw = asn1_bytes(seed);
    EVP_PKEY *pkey = EVP_PKEY_new_raw_private_key_ex(NULL, "ED25519", NULL, raw.data, raw.size);
    ASN1_STRING_clear_free(seed);
    return pkey;
}

static bool check_rsa(const rsa_key *key, cbind_error *error)
{
    int bits = BN_num_bits(key->parts[0]);
    if (bits < CBIND_RSA_BITS_MIN || bits > CBIND_RSA_BITS_MAX)
        return CBIND_FAIL(error, CBIND_E_KEY, "this RSA key has %d bits; it needs %d to %d", bits,
                          CBIND_RSA_BITS_MIN, CBIND_RSA_BITS_MAX);
    /* With an exponent of 1 anyone could sign, and a huge one makes each check slow. */
    const BIGNUM *exponent = key->parts[1];
    return BN_is_odd(key->parts[0]) && BN_is_odd(exponent) && !BN_is_one(exponent) &&
           BN_num_bits(exponent) <= 64;
}

static EVP_PKEY *read_rsa(cbind_bytes der, bool is_private, cbind_error *error)
{
    const ASN1_ITEM *item =
        is_private ? ASN1_ITEM_rptr(rsa_private_key) : ASN1_ITEM_rptr(rsa_public_key);
    rsa_key *key = parse_der(item, der);
    OSSL_PARAM_BLD *builder = OSSL_PARAM_BLD_new();
    bool built = key && builder && check_rsa(key, error);
    for (size_t i = 0; built && i < (is_private ? RSA_PARTS : RSA_PUBLIC_PARTS); i++)
        built = OSSL_PARAM_BLD_push_BN(builder, rsa_part_names[i], key->parts[i]) == 1;
    EVP_PKEY *pkey = pkey_from_params("RSA", is_private, builder, built);
    ASN1_item_free((ASN1_VALUE *)key, item);
    return pkey;
}

static bool check_curve(const ASN1_TYPE *curve, cbind_error *error)
{
    if (!curve || curve->type != V_ASN1_OBJECT)
        return CBIND_FAIL(error, CBIND_E_KEY, "this EC key names no curve; ES256 needs P-256");
    int nid = OBJ_obj2nid(curve->value.object);
    return nid == NID_X9_62_prime256v1 ||
           CBIND_FAIL(error, CBIND_E_KEY, "this EC key's curve is %s; ES256 needs P-256",
                      name_of(nid));
}

/* OpenSSL checks that the point is on the curve, but takes the one-byte point at infinity. */
static EVP_PKEY *make_p256(cbind_bytes point, const BIGNUM *secret)
{
    OSSL_PARAM_BLD *builder = OSSL_PARAM_BLD_new();
    bool built = builder && point.size > 1 &&
                 OSSL_PARAM_BLD_push_utf8_string(builder, OSSL_PKEY_PARAM_GROUP_NAME, "P-256", 0) &&
                 OSSL_PARAM_BLD_push_octet_string(builder, OSSL_PKEY_PARAM_PUB_KEY, point.data,
                                                  point.size) &&
                 (!secret || OSSL_PARAM_BLD_push_BN(builder, OSSL_PKEY_PARAM_PRIV_KEY, secret));
    return pkey_from_params("EC", secret != NULL, builder, built);
}

/* The file need not hold the public point, so it is always computed. */
static EVP_PKEY *make_p256_pair(cbind_bytes raw_secret)
{
    EC_GROUP *group = EC_GROUP_new_by_curve_name(NID_X9_62_prime256v1);
    EC_POINT *point = group ? EC_POINT_new(group) : NULL;
    BIGNUM *secret = BN_secure_new();
    uint8_t encoded[P256_POINT_SIZE];
    EVP_PKEY *pkey = NULL;
    if (point && secret && BN_bin2bn(raw_secret.data, (int)raw_secret.size, secret) &&
        BN_cmp(secret, EC_GROUP_get0_order(group)) < 0 &&
        EC_POINT_mul(group, point, secret, NULL, NULL, NULL) == 1) {
        size_t size = EC_POINT_point2oct(group, point, POINT_CONVERSION_UNCOMPRESSED, encoded,
                                         sizeof encoded, NULL);
        pkey = make_p256((cbind_bytes){encoded, size}, secret);
    }
    BN_clear_free(secret);
    EC_POINT_free(point);
    EC_GROUP_free(group);
    return pkey;
}

/* Without `curve`, the key itself must name it. */
static EVP_PKEY *read_ec_private(cbind_bytes der, const ASN1_TYPE *curve, cbind_error *error)
{
    ec_private_key *key = parse_der(ASN1_ITEM_rptr(ec_private_key), der);
    if (!key)
        return NULL;
    EVP_PKEY *pkey = NULL;
    if (check_curve(curve ? curve : key->curve, error))
        pkey = make_p256_pair(asn1_bytes(key->secret));
    wipe(key->secret);
    ASN1_item_free((ASN1_VALUE *)key, ASN1_ITEM_rptr(ec_private_key));
    return pkey;
}

/* ---- SubjectPublicKeyInfo (RFC 5280 section 4.1) and PKCS #8 (RFC 5208 section 5) ---- */

static EVP_PKEY *read_inner(const X509_ALGOR *algorithm, cbind_bytes der, bool is_private,
                            cbind_error *error)
{
    int nid = OBJ_obj2nid(algorithm->algorithm);
    switch (nid) {
    case NID_ED25519:
        return read_ed25519(der, is_private);
    case NID_rsaEncryption:
        return read_rsa(der, is_private, error);
    case NID_X9_62_id_ecPublicKey:
        if (is_private)
            return read_ec_private(der, algorithm->parameter, error);
        return check_curve(algorithm->parameter, error) ? make_p256(der, NULL) : NULL;
    default:
        cbind_error_set(error, CBIND_E_KEY,
                        "this key's type is %s; it must be Ed25519, EC on P-256, or plain RSA",
                        name_of(nid));
        return NULL;
    }
}

static EVP_PKEY *read_spki(cbind_bytes der, cbind_error *error)
{
    public_key_info *info = parse_der(ASN1_ITEM_rptr(public_key_info), der);
    EVP_PKEY *pkey = info ? read_inner(info->algorithm, asn1_bytes(info->key), false, error) : NULL;
    ASN1_item_free((ASN1_VALUE *)info, ASN1_ITEM_rptr(public_key_info));
    return pkey;
}

static EVP_PKEY *read_pkcs8(cbind_bytes der, cbind_error *error)
{
    PKCS8_PRIV_KEY_INFO *info = parse_der(ASN1_ITEM_rptr(PKCS8_PRIV_KEY_INFO), der);
    const X509_ALGOR *algorithm = NULL;
    const uint8_t *inner = NULL;
    int size = 0;
    EVP_PKEY *pkey = NULL;
    if (info && PKCS8_pkey_get0(NULL, &inner, &size, &algorithm, info) == 1)
        pkey = read_inner(algorithm, (cbind_bytes){inner, (size_t)size}, true, error);
    PKCS8_PRIV_KEY_INFO_free(info);
    return pkey;
}

EVP_PKEY *cbind_der_read(enum cbind_der_type type, cbind_bytes der, cbind_error *error)
{
    cbind_error why = {CBIND_E_KEY, "the key's data is damaged"};
    EVP_PKEY *pkey = NULL;
    errno = 0;
    if (type == CBIND_DER_SPKI)
        pkey = read_spki(der, &why);
    else if (type == CBIND_DER_PKCS8)
        pkey = read_pkcs8(der, &why);
    else if (type == CBIND_DER_EC_PRIVATE)
        pkey = read_ec_private(der, NULL, &why);
    else
        pkey = read_rsa(der, type == CBIND_DER_RSA_PRIVATE, &why);
    if (!pkey && errno == ENOMEM)
        (void)CBIND_FAIL_MEMORY(error);
    else if (!pkey && error)
        *error = why;
    return pkey;
}

/* ---- Writing ---- */

static bool describe_rsa(const EVP_PKEY *pkey, public_key_info *info)
{
    rsa_key key = {0};
    uint8_t *der = NULL;
    int size = 0;
    if (EVP_PKEY_get_bn_param(pkey, rsa_part_names[0], &key.parts[0]) == 1 &&
        EVP_PKEY_get_bn_param(pkey, rsa_part_names[1], &key.parts[1]) == 1)
        size = ASN1_item_i2d((ASN1_VALUE *)&key, &der, ASN1_ITEM_rptr(rsa_public_key));
    BN_free(key.parts[0]);
    BN_free(key.parts[1]);
    if (size <= 0)
        return false;
    ASN1_STRING_set0(info->key, der, size);
    return X509_ALGOR_set0(info->algorithm, OBJ_nid2obj(NID_rsaEncryption), V_ASN1_NULL, NULL);
}

static bool describe_point(const EVP_PKEY *pkey, bool is_p256, public_key_info *info)
{
    uint8_t point[P256_POINT_SIZE];
    size_t size = 0;
    const char *part = is_p256 ? OSSL_PKEY_PARAM_ENCODED_PUBLIC_KEY : OSSL_PKEY_PARAM_PUB_KEY;
    if (EVP_PKEY_get_octet_string_param(pkey, part, point, sizeof point, &size) != 1 ||
        ASN1_STRING_set(info->key, point, (int)size) != 1)
        return false;
    if (is_p256)
        return X509_ALGOR_set0(info->algorithm, OBJ_nid2obj(NID_X9_62_id_ecPublicKey),
                               V_ASN1_OBJECT, OBJ_nid2obj(NID_X9_62_prime256v1));
    return X509_ALGOR_set0(info->algorithm, OBJ_nid2obj(NID_ED25519), V_ASN1_UNDEF, NULL);
}

bool cbind_der_write_spki(cbind_key *key)
{
    const ASN1_ITEM *item = ASN1_ITEM_rptr(public_key_info);
    public_key_info *info = (public_key_info *)ASN1_item_new(item);
    if (!info)
        return false;
    /* Without this flag, zero bits at the end would be left out. */
    info->key->flags = ASN1_STRING_FLAG_BITS_LEFT;
    bool described = key->algorithm == CBIND_ALGORITHM_PS256
                         ? describe_rsa(key->pkey, info)
                         : describe_point(key->pkey, key->algorithm == CBIND_ALGORITHM_ES256, info);
    int size = described ? ASN1_item_i2d((ASN1_VALUE *)info, &key->spki, item) : 0;
    ASN1_item_free((ASN1_VALUE *)info, item);
    key->spki_size = size > 0 ? (size_t)size : 0;
    return size > 0;
}
