#include "cli/client/tls_client.h"

#include <openssl/err.h>
#include <openssl/x509v3.h>

#include "cli/options.h"
#include "util/pemfile.h"

bool tls_client_is_wanted(const struct command *command)
{
    return command_flag(command, option_tls.name) || command_value(command, option_tls_ca.name) ||
           command_value(command, option_tls_cert.name) ||
           command_value(command, option_tls_key.name) ||
           command_value(command, option_tls_name.name);
}

static const char *last_openssl_reason(void)
{
    const char *reason = ERR_reason_error_string(ERR_peek_last_error());
    return reason ? reason : "no reason given";
}

static bool use_certificates_from(SSL_CTX *context, const struct pemfile *file,
                                  enum pemfile_role role, struct fault *fault)
{
    size_t count;
    if (!pemfile_use_certificates(file, context, role, &count))
        return fault_set(fault, FAULT_BAD_REQUEST, "%s: a certificate here cannot be used: %s",
                         file->path, last_openssl_reason());
    ERR_clear_error();
    return count > 0 ||
           fault_set(fault, FAULT_BAD_REQUEST, "%s: it holds no certificate in PEM", file->path);
}

static bool use_client_key(SSL_CTX *context, const struct pemfile *file, bool allow_readable,
                           struct fault *fault)
{
    enum pemfile_key key = pemfile_use_key(file, context);
    if (key == PEMFILE_KEY_ENCRYPTED)
        return fault_set(fault, FAULT_NO_KEY,
                         "%s: this key is encrypted; decrypt it with: openssl pkey", file->path);
    if (key == PEMFILE_KEY_ABSENT)
        return fault_set(
            fault, FAULT_NO_KEY,
            "%s: it holds no private key in PEM; name the certificate's with --tls-key",
            file->path);
    if (key == PEMFILE_KEY_UNFIT)
        return fault_set(fault, FAULT_NO_KEY, "%s: this is not the key of the client certificate",
                         file->path);
    return allow_readable || textfile_check_secret(file->path, &file->status, "private key", fault);
}

static bool load_ca_certificates(SSL_CTX *context, const char *path, struct fault *fault)
{
    if (!path)
        return SSL_CTX_set_default_verify_paths(context) == 1 || fault_no_memory(fault);
    struct pemfile file;
    bool ok = pemfile_open(&file, path, fault) &&
              use_certificates_from(context, &file, PEMFILE_AUTHORITIES, fault);
    pemfile_close(&file);
    /* The file may hold an intermediate CA, or the daemon's own certificate, and no root. */
    X509_VERIFY_PARAM_set_flags(SSL_CTX_get0_param(context), X509_V_FLAG_PARTIAL_CHAIN);
    return ok;
}

static bool load_client_certificate(SSL_CTX *context, const struct command *command,
                                    struct fault *fault)
{
    const char *chain_path = command_value(command, option_tls_cert.name);
    const char *key_path = command_value(command, option_tls_key.name);
    if (!chain_path)
        return !key_path || fault_set(fault, FAULT_BAD_REQUEST, "--tls-key needs --tls-cert");
    struct pemfile chain;
    struct pemfile key = {0};
    bool ok = pemfile_open(&chain, chain_path, fault) &&
              use_certificates_from(context, &chain, PEMFILE_OWN_CHAIN, fault) &&
              (!key_path || pemfile_open(&key, key_path, fault)) &&
              use_client_key(context, key_path ? &key : &chain,
                             command_flag(command, option_allow_readable.name), fault);
    pemfile_close(&chain);
    pemfile_close(&key);
    return ok;
}

static bool set_expected_name(SSL *client, const char *name, struct fault *fault)
{
    X509_VERIFY_PARAM *checks = SSL_get0_param(client);
    X509_VERIFY_PARAM_set_hostflags(checks, X509_CHECK_FLAG_NO_PARTIAL_WILDCARDS);
    /* To OpenSSL an empty name means no check, and a leading dot any subdomain. */
    bool ok = name[0] && name[0] != '.' &&
              (X509_VERIFY_PARAM_set1_ip_asc(checks, name) == 1 ||
               (X509_VERIFY_PARAM_set1_host(checks, name, 0) == 1 &&
                SSL_set_tlsext_host_name(client, name) == 1));
    return ok || fault_set(fault, FAULT_BAD_REQUEST, "\"%s\" is not a name for TLS to check", name);
}

static bool configure_tls_context(SSL_CTX *context, const struct command *command,
                                  struct fault *fault)
{
    SSL_CTX_set_verify(context, SSL_VERIFY_PEER, NULL);
    SSL_CTX_set_mode(context, SSL_MODE_ENABLE_PARTIAL_WRITE);
    /* Replies carry their size, so truncation is detected even without close_notify. */
    SSL_CTX_set_options(context, SSL_OP_NO_RENEGOTIATION | SSL_OP_IGNORE_UNEXPECTED_EOF);
    if (SSL_CTX_get_min_proto_version(context) < TLS1_2_VERSION &&
        SSL_CTX_set_min_proto_version(context, TLS1_2_VERSION) != 1)
        return fault_set(fault, FAULT_INTERNAL, "cannot set up TLS: %s", last_openssl_reason());
    return load_ca_certificates(context, command_value(command, option_tls_ca.name), fault) &&
           load_client_certificate(context, command, fault);
}

SSL *tls_client_new(const struct command *command, const char *host, struct fault *fault)
{
    const char *name = command_value(command, option_tls_name.name);
    SSL_CTX *context = SSL_CTX_new(TLS_client_method());
    if (context && !configure_tls_context(context, command, fault)) {
        SSL_CTX_free(context);
        return NULL;
    }
    SSL *client = context ? SSL_new(context) : NULL;
    SSL_CTX_free(context);
    if (!client)
        fault_set(fault, FAULT_INTERNAL, "cannot set up TLS: %s", last_openssl_reason());
    else if (set_expected_name(client, name ? name : host, fault))
        return client;
    SSL_free(client);
    return NULL;
}

bool tls_client_fault(const SSL *client, struct fault *fault)
{
    long verified = SSL_get_verify_result(client);
    if (verified != X509_V_OK) {
        bool is_name =
            verified == X509_V_ERR_HOSTNAME_MISMATCH || verified == X509_V_ERR_IP_ADDRESS_MISMATCH;
        return fault_set(fault, FAULT_FORBIDDEN, "its TLS certificate is refused: %s; see %s",
                         X509_verify_cert_error_string(verified),
                         is_name ? "--tls-name" : "--tls-ca");
    }
    switch (ERR_GET_REASON(ERR_peek_last_error())) {
    case SSL_R_WRONG_VERSION_NUMBER:
        return fault_set(fault, FAULT_INTERNAL, "it does not speak TLS");
    case SSL_R_TLSV13_ALERT_CERTIFICATE_REQUIRED:
    case SSL_R_TLSV1_ALERT_UNKNOWN_CA:
    case SSL_R_SSLV3_ALERT_BAD_CERTIFICATE:
    case SSL_R_SSLV3_ALERT_CERTIFICATE_EXPIRED:
        return fault_set(fault, FAULT_FORBIDDEN,
                         "it wants a client certificate that it knows (%s); see --tls-cert",
                         last_openssl_reason());
    default:
        return fault_set(fault, FAULT_INTERNAL, "TLS failed: %s", last_openssl_reason());
    }
}
