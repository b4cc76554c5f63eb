/* A listener's `tls` group, which becomes an OpenSSL server context. */
#include <openssl/err.h>
#include <openssl/pem.h>

#include "daemon/config/parts.h"
#include "util/textfile.h"

#define PEM_MAX (4 * MIB)

typedef bool use_pem_fn(SSL_CTX *context, BIO *pem);

/* Without this OpenSSL would ask on the terminal. */
static int no_pass_phrase(char *phrase, int size, int writing, void *arg)
{
    (void)phrase;
    (void)size;
    (void)writing;
    (void)arg;
    return -1;
}

static X509 *next_certificate(BIO *pem)
{
    return PEM_read_bio_X509(pem, NULL, no_pass_phrase, NULL);
}

/* Tells the end of the file from a damaged certificate. */
static bool reached_end(void)
{
    return ERR_GET_REASON(ERR_peek_last_error()) == PEM_R_NO_START_LINE;
}

static bool use_chain(SSL_CTX *context, BIO *pem)
{
    X509 *certificate = next_certificate(pem);
    bool ok = certificate && SSL_CTX_use_certificate(context, certificate) == 1;
    X509_free(certificate);
    while (ok && (certificate = next_certificate(pem))) {
        ok = SSL_CTX_add1_chain_cert(context, certificate) == 1;
        X509_free(certificate);
    }
    return ok && reached_end();
}

static bool use_key(SSL_CTX *context, BIO *pem)
{
    EVP_PKEY *key = PEM_read_bio_PrivateKey(pem, NULL, no_pass_phrase, NULL);
    bool ok =
        key && SSL_CTX_use_PrivateKey(context, key) == 1 && SSL_CTX_check_private_key(context) == 1;
    EVP_PKEY_free(key);
    return ok;
}

static bool use_authorities(SSL_CTX *context, BIO *pem)
{
    bool ok = false;
    for (X509 *authority; (authority = next_certificate(pem));) {
        ok = X509_STORE_add_cert(SSL_CTX_get_cert_store(context), authority) == 1 &&
             SSL_CTX_add_client_CA(context, authority) == 1;
        X509_free(authority);
        if (!ok)
            break;
    }
    return ok && reached_end();
}

static bool load_pem(SSL_CTX *context, const char *path, use_pem_fn *use, const char *wanted,
                     struct fault *fault)
{
    struct buffer text = {0};
    struct stat status;
    if (!textfile_read(path, PEM_MAX, &text, &status, fault))
        return false;
    bool ok = use != use_key || textfile_check_secret(path, &status, "private key", fault);
    BIO *pem = BIO_new_mem_buf(text.data, (int)text.size);
    if (ok && !(pem && use(context, pem))) {
        const char *reason = ERR_reason_error_string(ERR_peek_last_error());
        ok = fault_set(fault, FAULT_BAD_REQUEST, "%s: it must hold %s (OpenSSL: %s)", path, wanted,
                       reason ? reason : "failed");
    }
    ERR_clear_error();
    BIO_free(pem);
    buffer_wipe(&text);
    return ok;
}

static SSL_CTX *new_context(void)
{
    SSL_CTX *context = SSL_CTX_new(TLS_server_method());
    if (!context)
        return NULL;
    /* Both protocols frame their own requests, so a close without notice cuts nothing unseen. */
    SSL_CTX_set_options(context, SSL_OP_NO_RENEGOTIATION | SSL_OP_IGNORE_UNEXPECTED_EOF |
                                     SSL_OP_NO_TICKET | SSL_OP_CIPHER_SERVER_PREFERENCE);
    SSL_CTX_set_mode(context, SSL_MODE_ENABLE_PARTIAL_WRITE | SSL_MODE_ACCEPT_MOVING_WRITE_BUFFER |
                                  SSL_MODE_RELEASE_BUFFERS);
    /* No resumption: a replica keeps no state, and each client shows its certificate afresh. */
    SSL_CTX_set_session_cache_mode(context, SSL_SESS_CACHE_OFF);
    SSL_CTX_set_num_tickets(context, 0);
    if (SSL_CTX_get_min_proto_version(context) >= TLS1_2_VERSION ||
        SSL_CTX_set_min_proto_version(context, TLS1_2_VERSION) == 1)
        return context;
    SSL_CTX_free(context);
    return NULL;
}

static bool finish_tls(struct loader *loader, const config_setting_t *where, void *target)
{
    struct tls_config *tls = target;
    struct fault *fault = loader->fault;
    if (!where)
        return true;
    if (!find_credential(loader, where, "key_credential", tls->key_credential, &tls->key))
        return false;
    if (!tls->key)
        return loader_fail(loader, where, NULL, "\"key\" is missing");
    if (tls->require_client_certificate && !tls->client_ca)
        return loader_fail(loader, where, "require_client_certificate",
                           "\"require_client_certificate\" needs \"client_ca\"");
    tls->context = new_context();
    if (!tls->context)
        return loader_fail(loader, where, NULL, "OpenSSL cannot set up TLS");
    if (!load_pem(tls->context, tls->certificate, use_chain, "certificates in PEM", fault))
        return loader_blame(loader, where, "certificate");
    if (!load_pem(tls->context, tls->key, use_key,
                  "the certificate's key, in PEM and not encrypted", fault))
        return loader_blame(loader, where, "key");
    if (!tls->client_ca)
        return true;
    int required = tls->require_client_certificate ? SSL_VERIFY_FAIL_IF_NO_PEER_CERT : 0;
    SSL_CTX_set_verify(tls->context, SSL_VERIFY_PEER | required, NULL);
    return load_pem(tls->context, tls->client_ca, use_authorities, "certificates in PEM", fault) ||
           loader_blame(loader, where, "client_ca");
}

#define AT(field) .offset = offsetof(struct tls_config, field)

static const struct setting tls_settings[] = {
    {"certificate", SETTING_PATH, AT(certificate), .required = true},
    {"key", SETTING_PATH, AT(key)},
    {"key_credential", SETTING_STRING, AT(key_credential)},
    {"client_ca", SETTING_PATH, AT(client_ca)},
    {"require_client_certificate", SETTING_BOOL, AT(require_client_certificate)},
    {0},
};

const struct section tls_group = {tls_settings, sizeof(struct tls_config), finish_tls};
