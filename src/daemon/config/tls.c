/* A listener's `tls` group, which becomes an OpenSSL server context. */
#include <openssl/err.h>

#include "daemon/config/parts.h"
#include "util/pemfile.h"

static bool must_hold(const char *path, const char *wanted, struct fault *fault)
{
    const char *reason = ERR_reason_error_string(ERR_peek_last_error());
    return fault_set(fault, FAULT_BAD_REQUEST, "%s: it must hold %s (OpenSSL: %s)", path, wanted,
                     reason ? reason : "failed");
}

static bool open_shared(struct loader *loader, struct pemfile *file, const char *path)
{
    *file = (struct pemfile){.path = path};
    if (loader_replays(loader))
        return loader_share_text(loader, &file->text) && pemfile_open_text(file, loader->fault);
    return pemfile_open(file, path, loader->fault) && loader_share_text(loader, &file->text);
}

static bool load_certificates(struct loader *loader, SSL_CTX *context, const char *path,
                              enum pemfile_role role)
{
    struct pemfile file;
    size_t count;
    bool ok = open_shared(loader, &file, path) &&
              ((pemfile_use_certificates(&file, context, role, &count) && count > 0) ||
               must_hold(path, "certificates in PEM", loader->fault));
    ERR_clear_error();
    pemfile_close(&file);
    return ok;
}

static bool load_key(struct loader *loader, SSL_CTX *context, const char *path, bool allow_readable)
{
    struct pemfile file;
    struct fault *fault = loader->fault;
    bool ok = open_shared(loader, &file, path) &&
              (allow_readable || loader_replays(loader) ||
               textfile_check_secret(path, &file.status, "private key", fault)) &&
              (pemfile_use_key(&file, context) == PEMFILE_KEY_USED ||
               must_hold(path, "the certificate's key, in PEM and not encrypted", fault));
    ERR_clear_error();
    pemfile_close(&file);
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
    if (!load_certificates(loader, tls->context, tls->certificate, PEMFILE_OWN_CHAIN))
        return loader_blame(loader, where, "certificate");
    if (!load_key(loader, tls->context, tls->key, tls->allow_readable))
        return loader_blame(loader, where, "key");
    if (!tls->client_ca)
        return true;
    int required = tls->require_client_certificate ? SSL_VERIFY_FAIL_IF_NO_PEER_CERT : 0;
    SSL_CTX_set_verify(tls->context, SSL_VERIFY_PEER | required, NULL);
    /* Each authority in the file is a trust anchor (RFC 5280 6.1.1), whether a root or not. */
    X509_VERIFY_PARAM_set_flags(SSL_CTX_get0_param(tls->context), X509_V_FLAG_PARTIAL_CHAIN);
    return load_certificates(loader, tls->context, tls->client_ca, PEMFILE_CLIENT_AUTHORITIES) ||
           loader_blame(loader, where, "client_ca");
}

#define AT(field) .offset = offsetof(struct tls_config, field)

static const struct setting tls_settings[] = {
    {"certificate", SETTING_PATH, AT(certificate), .required = true},
    {"key", SETTING_PATH, AT(key)},
    {"key_credential", SETTING_STRING, AT(key_credential)},
    {"allow_readable", SETTING_BOOL, AT(allow_readable)},
    {"client_ca", SETTING_PATH, AT(client_ca)},
    {"require_client_certificate", SETTING_BOOL, AT(require_client_certificate)},
    {0},
};

const struct section tls_group = {tls_settings, sizeof(struct tls_config), finish_tls};
