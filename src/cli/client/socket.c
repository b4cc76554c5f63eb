#include "cli/client/socket.h"

#include <errno.h>
#include <fcntl.h>
#include <netdb.h>
#include <netinet/tcp.h>
#include <openssl/err.h>
#include <openssl/x509v3.h>
#include <poll.h>
#include <string.h>
#include <unistd.h>

#include "cli/options.h"
#include "util/address.h"
#include "util/pemfile.h"
#include "util/span.h"

/* ---- TLS, as the --tls options describe it ---- */

static bool tls_is_wanted(const struct command *command)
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

/* The client accepts only a certificate for `host`, or for --tls-name. The caller frees it. */
static SSL *tls_client_new(const struct command *command, const char *host, struct fault *fault)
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

/* Explains why the last call failed with SSL_ERROR_SSL. Returns false. */
static bool tls_fault(const SSL *client, struct fault *fault)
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

/* ---- The socket ---- */

#define DEFAULT_TIMEOUT_MS 60000
#define CANDIDATES_MAX 16

struct candidates {
    struct address addresses[CANDIDATES_MAX];
    size_t count;
};

static bool split_connect_address(const char *text, struct address_parts *parts,
                                  struct fault *fault)
{
    if (span_starts(span_of_string(text), "tcp:") || span_starts(span_of_string(text), "unix:"))
        return address_split(text, parts, fault);
    *parts = (struct address_parts){.kind = ADDRESS_UNIX, .name = text};
    if (*text && (!strchr(text, ':') || access(text, F_OK) == 0))
        return true;
    return fault_set(fault, FAULT_BAD_REQUEST,
                     "this is not an address; write unix:PATH, tcp:HOST:PORT or a socket's path");
}

static bool resolve_host(const struct address_parts *parts, struct candidates *found,
                         struct fault *fault)
{
    char port[8];
    snprintf(port, sizeof port, "%u", parts->port);
    struct addrinfo wanted = {.ai_socktype = SOCK_STREAM, .ai_flags = AI_NUMERICSERV};
    struct addrinfo *list = NULL;
    int error = getaddrinfo(parts->host, port, &wanted, &list);
    if (error != 0)
        return fault_set(fault, FAULT_NOT_FOUND, "cannot find the host: %s", gai_strerror(error));
    found->count = 0;
    for (struct addrinfo *one = list; one && found->count < CANDIDATES_MAX; one = one->ai_next) {
        struct address *address = &found->addresses[found->count++];
        address->size = (socklen_t)smaller(one->ai_addrlen, sizeof address->local);
        memcpy(address, one->ai_addr, address->size);
    }
    freeaddrinfo(list);
    return true;
}

static bool find_candidates(const struct address_parts *parts, struct candidates *found,
                            struct fault *fault)
{
    found->count = 1;
    if (parts->kind == ADDRESS_UNIX)
        return address_from_path(parts->name, &found->addresses[0], fault);
    return address_from_host(parts->host, parts->port, &found->addresses[0], fault) ||
           resolve_host(parts, found, fault);
}

static bool check_all_local(const struct candidates *candidates, struct fault *fault)
{
    for (size_t i = 0; i < candidates->count; i++) {
        if (!address_is_local(&candidates->addresses[i]))
            return fault_set(fault, FAULT_FORBIDDEN,
                             "the token would cross the network unprotected; add --tls, or "
                             "--allow-plain-token if nobody can listen in");
    }
    return true;
}

static bool timeout_fault(const struct client_socket *sock, struct fault *fault)
{
    return fault_set(fault, FAULT_TIMEOUT, "no answer within %u s; see --timeout",
                     sock->timeout_ms / 1000);
}

static bool connect_fault(const struct client_socket *sock, struct fault *fault)
{
    if (errno == EINPROGRESS || errno == EAGAIN)
        return timeout_fault(sock, fault);
    if (errno == ENOENT || errno == ECONNREFUSED)
        return fault_set(fault, FAULT_NOT_FOUND, "cannot connect: %s; is cbindd listening there?",
                         strerror(errno));
    if (errno == EACCES)
        return fault_set(fault, FAULT_FORBIDDEN,
                         "cannot connect: %s; see the socket's mode and group", strerror(errno));
    return fault_set(fault, FAULT_INTERNAL, "cannot connect: %s", strerror(errno));
}

/*
 * connect(2) is called in blocking mode: on a Unix socket whose listen backlog is full, a
 * non-blocking call fails with EAGAIN instead of waiting.
 */
static bool connect_to(struct client_socket *sock, const struct address *address,
                       struct fault *fault)
{
    struct timeval limit = {.tv_sec = sock->timeout_ms / 1000};
    int on = 1;
    sock->fd = socket(address->any.sa_family, SOCK_STREAM | SOCK_CLOEXEC, 0);
    if (sock->fd < 0)
        return connect_fault(sock, fault);
    if (setsockopt(sock->fd, SOL_SOCKET, SO_SNDTIMEO, &limit, sizeof limit) == 0 &&
        connect(sock->fd, &address->any, address->size) == 0 &&
        fcntl(sock->fd, F_SETFL, O_NONBLOCK) == 0 &&
        (!sock->is_tcp || setsockopt(sock->fd, IPPROTO_TCP, TCP_NODELAY, &on, sizeof on) == 0))
        return true;
    connect_fault(sock, fault);
    close(sock->fd);
    sock->fd = -1;
    return false;
}

static enum socket_result result_from_errno(struct client_socket *sock, short event,
                                            struct fault *fault)
{
    if (errno == EAGAIN || errno == EINTR) {
        sock->awaited = (short)(sock->awaited | event);
        return SOCKET_BLOCKED;
    }
    if (errno == 0 || errno == EPIPE || errno == ECONNRESET)
        return SOCKET_EOF;
    fault_set(fault, FAULT_INTERNAL, "the connection failed: %s", strerror(errno));
    return SOCKET_FAILED;
}

/* SSL_get_error looks at OpenSSL's error queue and errno, so clear both before each call. */
static void clear_errors(void)
{
    ERR_clear_error();
    errno = 0;
}

static enum socket_result result_from_tls(struct client_socket *sock, int result,
                                          struct fault *fault)
{
    switch (SSL_get_error(sock->tls, result)) {
    case SSL_ERROR_NONE:
        return SOCKET_OK;
    case SSL_ERROR_WANT_READ:
        sock->awaited |= POLLIN;
        return SOCKET_BLOCKED;
    case SSL_ERROR_WANT_WRITE:
        sock->awaited |= POLLOUT;
        return SOCKET_BLOCKED;
    case SSL_ERROR_ZERO_RETURN:
        return SOCKET_EOF;
    case SSL_ERROR_SYSCALL:
        return result_from_errno(sock, POLLIN, fault);
    default:
        tls_fault(sock->tls, fault);
        return SOCKET_FAILED;
    }
}

static bool tls_handshake(struct client_socket *sock, struct fault *fault)
{
    if (SSL_set_fd(sock->tls, sock->fd) != 1)
        return fault_no_memory(fault);
    enum socket_result outcome;
    do {
        clear_errors();
        outcome = result_from_tls(sock, SSL_connect(sock->tls), fault);
    } while (outcome == SOCKET_BLOCKED && client_socket_wait(sock, fault));
    if (outcome == SOCKET_EOF)
        fault_set(fault, FAULT_INTERNAL, "it hung up during the handshake; does it speak TLS?");
    return outcome == SOCKET_OK;
}

bool client_socket_open(struct client_socket *sock, const struct command *command,
                        bool carries_token, struct fault *fault)
{
    *sock = (struct client_socket){.fd = -1, .timeout_ms = DEFAULT_TIMEOUT_MS};
    struct address_parts parts;
    if (!options_timeout(command, &sock->timeout_ms, fault) ||
        !split_connect_address(command_value(command, option_connect.name), &parts, fault))
        return false;
    sock->is_tcp = parts.kind == ADDRESS_TCP;
    if (tls_is_wanted(command)) {
        if (!sock->is_tcp)
            return fault_set(fault, FAULT_BAD_REQUEST, "TLS needs a tcp: address");
        sock->tls = tls_client_new(command, parts.host, fault);
        if (!sock->tls)
            return false;
    }

    struct candidates candidates;
    bool must_stay_local =
        carries_token && !sock->tls && !command_flag(command, option_allow_plain_token.name);
    if (!find_candidates(&parts, &candidates, fault) ||
        (must_stay_local && !check_all_local(&candidates, fault)))
        return false;
    for (size_t i = 0; i < candidates.count; i++) {
        if (connect_to(sock, &candidates.addresses[i], fault))
            return !sock->tls || tls_handshake(sock, fault);
    }
    return false;
}

void client_socket_close(struct client_socket *sock)
{
    if (sock->tls && SSL_is_init_finished(sock->tls))
        SSL_shutdown(sock->tls);
    SSL_free(sock->tls);
    if (sock->fd >= 0)
        close(sock->fd);
    *sock = (struct client_socket){.fd = -1};
}

enum socket_result client_socket_send(struct client_socket *sock, const void *data, size_t size,
                                      size_t *sent, struct fault *fault)
{
    if (sock->tls) {
        clear_errors();
        return result_from_tls(sock, SSL_write_ex(sock->tls, data, size, sent), fault);
    }
    ssize_t count = send(sock->fd, data, size, MSG_NOSIGNAL);
    if (count < 0)
        return result_from_errno(sock, POLLOUT, fault);
    *sent = (size_t)count;
    return SOCKET_OK;
}

enum socket_result client_socket_receive(struct client_socket *sock, void *data, size_t capacity,
                                         size_t *got, struct fault *fault)
{
    if (sock->tls) {
        clear_errors();
        return result_from_tls(sock, SSL_read_ex(sock->tls, data, capacity, got), fault);
    }
    ssize_t count = recv(sock->fd, data, capacity, 0);
    if (count < 0)
        return result_from_errno(sock, POLLIN, fault);
    *got = (size_t)count;
    return count > 0 ? SOCKET_OK : SOCKET_EOF;
}

bool client_socket_wait(struct client_socket *sock, struct fault *fault)
{
    struct pollfd watched = {.fd = sock->fd, .events = sock->awaited};
    sock->awaited = 0;
    int ready = poll(&watched, 1, (int)sock->timeout_ms);
    if (ready == 0)
        return timeout_fault(sock, fault);
    return ready > 0 || errno == EINTR ||
           fault_set(fault, FAULT_INTERNAL, "cannot wait for it: %s", strerror(errno));
}
