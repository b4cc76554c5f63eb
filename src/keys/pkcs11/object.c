#include "keys/pkcs11/object.h"

#include <openssl/err.h>
#include <openssl/x509.h>

#include "keys/public_parts.h"
#include "util/span.h"

enum { ED25519_SIZE = 32, P256_POINT_SIZE = 65 };

struct attribute {
    size_t size;
    uint8_t data[4096]; /* twice the largest RSA modulus that libcbind takes */
};

static bool read_value(const struct token_session *session, CK_OBJECT_HANDLE object,
                       CK_ATTRIBUTE *value)
{
    CK_ULONG capacity = value->ulValueLen;
    return session->functions->C_GetAttributeValue(session->handle, object, value, 1) == CKR_OK &&
           value->ulValueLen > 0 && value->ulValueLen <= capacity;
}

static bool read_attribute(const struct token_session *session, CK_OBJECT_HANDLE object,
                           CK_ATTRIBUTE_TYPE type, struct attribute *attribute)
{
    CK_ATTRIBUTE value = {type, attribute->data, sizeof attribute->data};
    attribute->size = read_value(session, object, &value) ? value.ulValueLen : 0;
    return attribute->size > 0;
}

bool object_flag(const struct token_session *session, CK_OBJECT_HANDLE object,
                 CK_ATTRIBUTE_TYPE type)
{
    CK_BBOOL flag = CK_FALSE;
    return read_value(session, object, &(CK_ATTRIBUTE){type, &flag, sizeof flag}) && flag;
}

static bool find_one(const struct token_session *session, CK_ATTRIBUTE *template, CK_ULONG size,
                     CK_OBJECT_HANDLE *object, struct fault *fault)
{
    CK_OBJECT_HANDLE found[2];
    CK_ULONG count = 0;
    CK_RV result = session->functions->C_FindObjectsInit(session->handle, template, size);
    if (result == CKR_OK) {
        result = session->functions->C_FindObjects(session->handle, found, COUNT_OF(found), &count);
        session->functions->C_FindObjectsFinal(session->handle);
    }
    if (!p11kit_check(result, "list its keys", fault))
        return false;
    if (count != 1)
        return fault_set(fault, FAULT_NO_KEY, "%s",
                         count ? "several keys in the token match the URI; add object= or id="
                               : "no key in the token matches the URI");
    *object = found[0];
    return true;
}

bool object_find(const struct token_session *session, CK_OBJECT_CLASS class, P11KitUri *uri,
                 CK_OBJECT_HANDLE *object, struct fault *fault)
{
    static const CK_ATTRIBUTE_TYPE selectors[] = {CKA_ID, CKA_LABEL};
    CK_ATTRIBUTE template[1 + COUNT_OF(selectors)] = {{CKA_CLASS, &class, sizeof class}};
    CK_ULONG size = 1;
    for (size_t i = 0; i < COUNT_OF(selectors); i++) {
        const CK_ATTRIBUTE *selector = p11kit.uri_get_attribute(uri, selectors[i]);
        if (selector)
            template[size++] = *selector;
    }
    return find_one(session, template, size, object, fault);
}

CK_OBJECT_HANDLE object_find_public_half(const struct token_session *session,
                                         CK_OBJECT_HANDLE private_key)
{
    CK_OBJECT_CLASS class = CKO_PUBLIC_KEY;
    CK_OBJECT_HANDLE found = private_key;
    struct attribute id;
    if (read_attribute(session, private_key, CKA_ID, &id)) {
        CK_ATTRIBUTE template[] = {{CKA_CLASS, &class, sizeof class}, {CKA_ID, id.data, id.size}};
        find_one(session, template, COUNT_OF(template), &found, &(struct fault){0});
    }
    return found;
}

static EVP_PKEY *read_rsa_key(const struct token_session *session, CK_OBJECT_HANDLE object)
{
    struct attribute n;
    struct attribute e;
    if (!read_attribute(session, object, CKA_MODULUS, &n) ||
        !read_attribute(session, object, CKA_PUBLIC_EXPONENT, &e))
        return NULL;
    return public_parts_rsa((cbind_bytes){n.data, n.size}, (cbind_bytes){e.data, e.size});
}

/*
 * The point stands bare or in a DER OCTET STRING: tokens differ. One of another curve has another
 * size, or OpenSSL finds that it is not on P-256.
 */
static EVP_PKEY *read_curve_key(const struct token_session *session, CK_OBJECT_HANDLE object,
                                bool is_edwards)
{
    size_t size = is_edwards ? ED25519_SIZE : P256_POINT_SIZE;
    struct attribute value;
    if (!read_attribute(session, object, CKA_EC_POINT, &value))
        return NULL;
    bool is_wrapped =
        value.size == size + 2 && value.data[0] == V_ASN1_OCTET_STRING && value.data[1] == size;
    if (!is_wrapped && value.size != size)
        return NULL;
    cbind_bytes point = {value.data + value.size - size, size};
    return is_edwards ? public_parts_ed25519(point) : public_parts_p256(point);
}

static bool read_spki(const struct token_session *session, CK_OBJECT_HANDLE object,
                      struct attribute *spki)
{
    CK_KEY_TYPE type = CKK_VENDOR_DEFINED;
    read_value(session, object, &(CK_ATTRIBUTE){CKA_KEY_TYPE, &type, sizeof type});
    EVP_PKEY *key = NULL;
    if (type == CKK_RSA)
        key = read_rsa_key(session, object);
    else if (type == CKK_EC || type == CKK_EC_EDWARDS)
        key = read_curve_key(session, object, type == CKK_EC_EDWARDS);
    int size = key ? i2d_PUBKEY(key, NULL) : 0;
    uint8_t *end = spki->data;
    bool ok = size > 0 && (size_t)size <= sizeof spki->data && i2d_PUBKEY(key, &end) == size;
    spki->size = (size_t)(end - spki->data);
    EVP_PKEY_free(key);
    ERR_clear_error();
    return ok || read_attribute(session, object, CKA_PUBLIC_KEY_INFO, spki);
}

cbind_key *object_read_public_key(const struct token_session *session, CK_OBJECT_HANDLE object,
                                  const char *signer, const char *name, struct fault *fault)
{
    struct attribute spki;
    if (!read_spki(session, object, &spki)) {
        fault_set(fault, FAULT_NO_KEY,
                  "the token shows no Ed25519, P-256 or RSA public key for this key; it must hold "
                  "one with the same id");
        return NULL;
    }
    cbind_error error;
    cbind_key *key = cbind_key_from_spki(spki.data, spki.size, signer, name, &error);
    if (!key)
        fault_from_library(fault, &error);
    return key;
}
