#include "keys/public_parts.h"

#include <openssl/core_names.h>
#include <openssl/param_build.h>

/* Frees the builder. */
static EVP_PKEY *build_key(const char *type, OSSL_PARAM_BLD *builder, bool is_complete)
{
    OSSL_PARAM *parts = is_complete ? OSSL_PARAM_BLD_to_param(builder) : NULL;
    EVP_PKEY_CTX *context = parts ? EVP_PKEY_CTX_new_from_name(NULL, type, NULL) : NULL;
    EVP_PKEY *key = NULL;
    if (context && EVP_PKEY_fromdata_init(context) == 1)
        EVP_PKEY_fromdata(context, &key, EVP_PKEY_PUBLIC_KEY, parts);
    EVP_PKEY_CTX_free(context);
    OSSL_PARAM_free(parts);
    OSSL_PARAM_BLD_free(builder);
    return key;
}

EVP_PKEY *public_parts_ed25519(cbind_bytes point)
{
    return EVP_PKEY_new_raw_public_key(EVP_PKEY_ED25519, NULL, point.data, point.size);
}

EVP_PKEY *public_parts_p256(cbind_bytes point)
{
    OSSL_PARAM_BLD *builder = OSSL_PARAM_BLD_new();
    bool is_complete =
        builder &&
        OSSL_PARAM_BLD_push_utf8_string(builder, OSSL_PKEY_PARAM_GROUP_NAME, "P-256", 0) &&
        OSSL_PARAM_BLD_push_octet_string(builder, OSSL_PKEY_PARAM_PUB_KEY, point.data, point.size);
    return build_key("EC", builder, is_complete);
}

EVP_PKEY *public_parts_rsa(cbind_bytes modulus, cbind_bytes exponent)
{
    BIGNUM *n = BN_bin2bn(modulus.data, (int)modulus.size, NULL);
    BIGNUM *e = BN_bin2bn(exponent.data, (int)exponent.size, NULL);
    OSSL_PARAM_BLD *builder = OSSL_PARAM_BLD_new();
    bool is_complete = builder && n && e &&
                       OSSL_PARAM_BLD_push_BN(builder, OSSL_PKEY_PARAM_RSA_N, n) &&
                       OSSL_PARAM_BLD_push_BN(builder, OSSL_PKEY_PARAM_RSA_E, e);
    EVP_PKEY *key = build_key("RSA", builder, is_complete);
    BN_free(n);
    BN_free(e);
    return key;
}
