#include "keys/pkcs8.h"

#include <openssl/err.h>
#include <openssl/pem.h>
#include <openssl/pkcs12.h>

#include "lib/base64.h"
#include "util/span.h"

/*
 * scrypt (RFC 7914) with 16 MiB. OpenSSL refuses to open a key that needs 32 MiB, so the rest of
 * the work comes from p.
 */
enum { SCRYPT_N = 16384, SCRYPT_R = 8, SCRYPT_P = 5, SALT_SIZE = 16 };

static const char begin_plain[] = "-----BEGIN " PEM_STRING_PKCS8INF "-----";
static const char begin_encrypted[] = "-----BEGIN " PEM_STRING_PKCS8 "-----";

bool pkcs8_is_encrypted(cbind_bytes pem)
{
    return span_find(pem, begin_encrypted) != NULL;
}

/* Reads the block as leniently as libcbind reads other keys. Free it with ASN1_item_free. */
static void *read_block(cbind_bytes pem, const char *begin_line, const ASN1_ITEM *item)
{
    const uint8_t *begin = span_find(pem, begin_line);
    cbind_bytes rest = span(begin ? begin + strlen(begin_line) : span_end(pem), span_end(pem));
    const uint8_t *end = span_find(rest, "-----END ");
    struct buffer der = {0};
    if (!end || !buffer_reserve(&der, rest.size))
        return NULL;
    cbind_bytes base64 = span(rest.data, end);
    size_t size = rest.size;
    const uint8_t *at = der.data;
    void *value = cbind_base64_read(&base64, der.data, &size)
                      ? ASN1_item_d2i(NULL, &at, (long)size, item)
                      : NULL;
    buffer_wipe(&der);
    return value;
}

/* Frees `block`, which holds the new PEM text if `written`. */
static bool replace_block(cbind_bytes pem, const char *begin_line, BIO *block, bool written,
                          struct buffer *result, struct fault *fault)
{
    size_t above = (size_t)(span_find(pem, begin_line) - pem.data);
    char *text = NULL;
    size_t size = written ? (size_t)BIO_get_mem_data(block, &text) : 0;
    bool ok = written && buffer_reserve(result, above + size) &&
              buffer_append(result, pem.data, above) && buffer_append(result, text, size);
    BIO_free(block);
    return ok || fault_no_memory(fault);
}

static bool decryption_fault(struct fault *fault)
{
    for (unsigned long error; (error = ERR_get_error());) {
        int reason = ERR_GET_REASON(error);
        if (reason == ERR_R_UNSUPPORTED ||
            (ERR_GET_LIB(error) == ERR_LIB_EVP &&
             (reason == EVP_R_ILLEGAL_SCRYPT_PARAMETERS || reason == EVP_R_UNKNOWN_PBE_ALGORITHM)))
            return fault_set(fault, FAULT_NO_KEY,
                             "OpenSSL does not support the way that this key is encrypted");
    }
    return fault_set(fault, FAULT_FORBIDDEN, "the passphrase is wrong");
}

bool pkcs8_decrypt(cbind_bytes pem, cbind_bytes passphrase, struct buffer *result,
                   struct fault *fault)
{
    ERR_clear_error();
    X509_SIG *encrypted = read_block(pem, begin_encrypted, ASN1_ITEM_rptr(X509_SIG));
    PKCS8_PRIV_KEY_INFO *plain =
        encrypted ? PKCS8_decrypt(encrypted, (const char *)passphrase.data, (int)passphrase.size)
                  : NULL;
    bool ok;
    if (plain) {
        /* This kind of BIO wipes its memory. */
        BIO *block = BIO_new(BIO_s_secmem());
        bool written = block && PEM_write_bio_PKCS8_PRIV_KEY_INFO(block, plain) == 1;
        ok = replace_block(pem, begin_encrypted, block, written, result, fault);
    } else {
        ok = encrypted
                 ? decryption_fault(fault)
                 : fault_set(fault, FAULT_NO_KEY, "the encrypted key is damaged or cut short");
    }
    PKCS8_PRIV_KEY_INFO_free(plain);
    X509_SIG_free(encrypted);
    ERR_clear_error();
    return ok;
}

static X509_SIG *encrypt_key_info(PKCS8_PRIV_KEY_INFO *plain, cbind_bytes passphrase)
{
    /* OpenSSL draws the salt and the IV. */
    X509_ALGOR *scheme = PKCS5_pbe2_set_scrypt(EVP_aes_256_cbc(), NULL, SALT_SIZE, NULL, SCRYPT_N,
                                               SCRYPT_R, SCRYPT_P);
    X509_SIG *encrypted =
        scheme ? PKCS8_set0_pbe((const char *)passphrase.data, (int)passphrase.size, plain, scheme)
               : NULL;
    if (!encrypted)
        X509_ALGOR_free(scheme);
    return encrypted;
}

bool pkcs8_encrypt(cbind_bytes pem, cbind_bytes passphrase, struct buffer *result,
                   struct fault *fault)
{
    PKCS8_PRIV_KEY_INFO *plain = read_block(pem, begin_plain, ASN1_ITEM_rptr(PKCS8_PRIV_KEY_INFO));
    X509_SIG *encrypted = plain ? encrypt_key_info(plain, passphrase) : NULL;
    bool ok;
    if (encrypted) {
        BIO *block = BIO_new(BIO_s_mem());
        bool written = block && PEM_write_bio_PKCS8(block, encrypted) == 1;
        ok = replace_block(pem, begin_plain, block, written, result, fault);
    } else {
        ok = fault_set(fault, FAULT_INTERNAL, "OpenSSL cannot encrypt the key with scrypt and AES");
    }
    PKCS8_PRIV_KEY_INFO_free(plain);
    X509_SIG_free(encrypted);
    ERR_clear_error();
    return ok;
}
