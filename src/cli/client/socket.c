#include "cli/client/socket.h"

#include <errno.h>
#include <fcntl.h>
#include <netdb.h>
#include <netinet/tcp.h>
#include <openssl/err.h>
#include <poll.h>
#include <string.h>
#include <unistd.h>

#include "cli/client/tls.h"
#include "cli/options.h"
#include "util/address.h"

#define DEFAULT_TIMEOUT_MS 60000
#define CANDIDATES_MAX 16

struct candidates {
    struct address addresses[CANDIDATES_MAX];
    size_t count;
};

static bool starts_with(const char *text, const char *prefix)
{
    return strncmp(text, prefix, strlen(prefix)) == 0;
}

static bool split(const char *text, struct address_parts *parts, struct fault *fault)
{
    if (starts_with(text, "tcp:") || starts_with(text, "unix:"))
        return address_split(text, parts, fault);
    *parts = (struct address_parts){.kind = ADDRESS_UNIX, .name = text};
    if (*text && (!strchr(text, ':') || access(text, F_OK) == 0))
        return true;
    return fault_set(fault, FAULT_BAD_REQUEST,
                     "this is not an address; write unix:PATH, tcp:HOST:PORT or a socket's path");
}

static bool look_up(const struct address_parts *parts, struct candidates *found,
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
           look_up(parts, found, fault);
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

static bool timed_out(const struct link *link, struct fault *fault)
{
    return fault_set(fault, FAULT_TIMEOUT, "no answer within %u s; see --timeout",
                     link->timeout_ms / 1000);
}

static bool connect_fault(const struct link *link, struct fault *fault)
{
    if (errno == EINPROGRESS || errno == EAGAIN)
        return timed_out(link, fault);
    if (errno == ENOENT || errno == ECONNREFUSED)
        return fault_set(fault, FAULT_NOT_FOUND, "cannot connect: %s; is cbindd listening there?",
                         strerror(errno));
    if (errno == EACCES)
        return fault_set(fault, FAULT_FORBIDDEN,
                         "cannot connect: %s; see the socket's mode and group", strerror(errno));
    return fault_set(fault, FAULT_INTERNAL, "cannot connect: %s", strerror(errno));
}

/* It connects while blocking, since only then does a Unix socket wait for a full backlog. */
static bool connect_to(struct link *link, const struct address *address, struct fault *fault)
{
    struct timeval limit = {.tv_sec = link->timeout_ms / 1000};
    int on = 1;
    link->fd = socket(address->any.sa_family, SOCK_STREAM | SOCK_CLOEXEC, 0);
    if (link->fd < 0)
        return connect_fault(link, fault);
    if (setsockopt(link->fd, SOL_SOCKET, SO_SNDTIMEO, &limit, sizeof limit) == 0 &&
        connect(link->fd, &address->any, address->size) == 0 &&
        fcntl(link->fd, F_SETFL, O_NONBLOCK) == 0 &&
        (!link->is_tcp || setsockopt(link->fd, IPPROTO_TCP, TCP_NODELAY, &on, sizeof on) == 0))
        return true;
    connect_fault(link, fault);
    close(link->fd);
    link->fd = -1;
    return false;
}

static enum link_step step_from_errno(struct link *link, short event, struct fault *fault)
{
    if (errno == EAGAIN || errno == EINTR) {
        link->awaited = (short)(link->awaited | event);
        return LINK_BLOCKED;
    }
    if (errno == 0 || errno == EPIPE || errno == ECONNRESET)
        return LINK_ENDED;
    fault_set(fault, FAULT_INTERNAL, "the connection failed: %s", strerror(errno));
    return LINK_FAILED;
}

/* SSL_get_error reads both, so neither may hold an older failure. */
static void clear_errors(void)
{
    ERR_clear_error();
    errno = 0;
}

static enum link_step step_from_tls(struct link *link, int result, struct fault *fault)
{
    switch (SSL_get_error(link->tls, result)) {
    case SSL_ERROR_NONE:
        return LINK_MOVED;
    case SSL_ERROR_WANT_READ:
        link->awaited |= POLLIN;
        return LINK_BLOCKED;
    case SSL_ERROR_WANT_WRITE:
        link->awaited |= POLLOUT;
        return LINK_BLOCKED;
    case SSL_ERROR_ZERO_RETURN:
        return LINK_ENDED;
    case SSL_ERROR_SYSCALL:
        return step_from_errno(link, POLLIN, fault);
    default:
        tls_fault(link->tls, fault);
        return LINK_FAILED;
    }
}

static bool shake_hands(struct link *link, struct fault *fault)
{
    if (SSL_set_fd(link->tls, link->fd) != 1)
        return fault_no_memory(fault);
    enum link_step step;
    do {
        clear_errors();
        step = step_from_tls(link, SSL_connect(link->tls), fault);
    } while (step == LINK_BLOCKED && link_wait(link, fault));
    if (step == LINK_ENDED)
        fault_set(fault, FAULT_INTERNAL, "it hung up during the handshake; does it speak TLS?");
    return step == LINK_MOVED;
}

bool link_open(struct link *link, const struct command *command, bool carries_token,
               struct fault *fault)
{
    *link = (struct link){.fd = -1, .timeout_ms = DEFAULT_TIMEOUT_MS};
    struct address_parts parts;
    if (!options_timeout(command, &link->timeout_ms, fault) ||
        !split(command_value(command, option_connect.name), &parts, fault))
        return false;
    link->is_tcp = parts.kind == ADDRESS_TCP;
    if (tls_is_wanted(command)) {
        if (!link->is_tcp)
            return fault_set(fault, FAULT_BAD_REQUEST, "TLS needs a tcp: address");
        link->tls = tls_client_new(command, parts.host, fault);
        if (!link->tls)
            return false;
    }

    struct candidates candidates;
    bool must_stay_local =
        carries_token && !link->tls && !command_flag(command, option_allow_plain_token.name);
    if (!find_candidates(&parts, &candidates, fault) ||
        (must_stay_local && !check_all_local(&candidates, fault)))
        return false;
    for (size_t i = 0; i < candidates.count; i++) {
        if (connect_to(link, &candidates.addresses[i], fault))
            return !link->tls || shake_hands(link, fault);
    }
    return false;
}

void link_close(struct link *link)
{
    if (link->tls && SSL_is_init_finished(link->tls))
        SSL_shutdown(link->tls);
    SSL_free(link->tls);
    if (link->fd >= 0)
        close(link->fd);
    *link = (struct link){.fd = -1};
}

enum link_step link_send(struct link *link, const void *data, size_t size, size_t *sent,
                         struct fault *fault)
{
    if (link->tls) {
        clear_errors();
        return step_from_tls(link, SSL_write_ex(link->tls, data, size, sent), fault);
    }
    ssize_t count = send(link->fd, data, size, MSG_NOSIGNAL);
    if (count < 0)
        return step_from_errno(link, POLLOUT, fault);
    *sent = (size_t)count;
    return LINK_MOVED;
}

enum link_step link_receive(struct link *link, void *data, size_t capacity, size_t *got,
                            struct fault *fault)
{
    if (link->tls) {
        clear_errors();
        return step_from_tls(link, SSL_read_ex(link->tls, data, capacity, got), fault);
    }
    ssize_t count = recv(link->fd, data, capacity, 0);
    if (count < 0)
        return step_from_errno(link, POLLIN, fault);
    *got = (size_t)count;
    return count > 0 ? LINK_MOVED : LINK_ENDED;
}

bool link_wait(struct link *link, struct fault *fault)
{
    struct pollfd watched = {.fd = link->fd, .events = link->awaited};
    link->awaited = 0;
    int ready = poll(&watched, 1, (int)link->timeout_ms);
    if (ready == 0)
        return timed_out(link, fault);
    return ready > 0 || errno == EINTR ||
           fault_set(fault, FAULT_INTERNAL, "cannot wait for it: %s", strerror(errno));
}
