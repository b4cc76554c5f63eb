#include "cli/client/socket.h"

#include <errno.h>
#include <fcntl.h>
#include <netdb.h>
#include <netinet/tcp.h>
#include <openssl/err.h>
#include <poll.h>
#include <string.h>
#include <unistd.h>

#include "cli/client/tls_client.h"
#include "cli/options.h"
#include "util/address.h"
#include "util/span.h"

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
        tls_client_fault(sock->tls, fault);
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
    if (tls_client_is_wanted(command)) {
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
