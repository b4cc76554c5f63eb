#include "daemon/net/sockets.h"

#include <errno.h>
#include <fcntl.h>
#include <netinet/tcp.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <systemd/sd-daemon.h>
#include <unistd.h>

static bool socket_call_fault(struct fault *fault, const char *what)
{
    return fault_set(fault, FAULT_INTERNAL, "cannot %s: %s", what, strerror(errno));
}

static bool prefix_with_listener(const struct config *config,
                                 const struct listener_config *listener, struct fault *fault)
{
    return fault_prefix(fault, "%s:%u: %s", config->path, listener->line, listener->address);
}

static bool enable_sockopt(int fd, int level, int option)
{
    return setsockopt(fd, level, option, &(int){1}, sizeof(int)) == 0;
}

/* Removes a Unix socket left by a dead daemon. Only ECONNREFUSED proves that nobody listens. */
static bool unlink_stale_socket(const struct address *address, struct fault *fault)
{
    struct stat status;
    if (lstat(address->local.sun_path, &status) != 0)
        return true;
    if (!S_ISSOCK(status.st_mode))
        return fault_set(fault, FAULT_INTERNAL, "a file that is no socket is in the way");
    int probe = socket(AF_UNIX, SOCK_STREAM | SOCK_NONBLOCK | SOCK_CLOEXEC, 0);
    if (probe < 0)
        return socket_call_fault(fault, "make a socket");
    int error = connect(probe, &address->any, address->size) == 0 ? 0 : errno;
    close(probe);
    if (error == 0 || error == EAGAIN)
        return fault_set(fault, FAULT_INTERNAL, "%s: another program is listening there",
                         strerror(EADDRINUSE));
    errno = error;
    if (error != ECONNREFUSED)
        return socket_call_fault(fault, "tell whether the socket there is in use");
    return unlink(address->local.sun_path) == 0 ||
           socket_call_fault(fault, "remove the stale socket");
}

/*
 * The umask gives the socket file its mode at bind(2), and nobody can connect before listen(2),
 * which comes after the chown. So the socket is never open to the wrong users.
 */
static bool bind_unix(struct listening_socket *item, const struct config *config,
                      const struct listener_config *listener, struct fault *fault)
{
    const char *path = item->bound.local.sun_path;
    if (!unlink_stale_socket(&item->bound, fault))
        return false;
    mode_t mask = umask(0777 & ~listener->permissions);
    bool bound = bind(item->fd, &item->bound.any, item->bound.size) == 0;
    umask(mask);
    struct stat status;
    if (!bound || lstat(path, &status) != 0)
        return socket_call_fault(fault, "bind");
    item->device = status.st_dev;
    item->inode = status.st_ino;
    uid_t uid = listener->owner ? listener->uid : config->uid;
    gid_t gid = listener->group ? listener->gid : config->gid;
    return (uid == (uid_t)-1 && gid == (gid_t)-1) || lchown(path, uid, gid) == 0 ||
           socket_call_fault(fault, "give the socket its owner and group");
}

static bool bind_tcp(struct listening_socket *item, struct fault *fault)
{
    /* With IPV6_V6ONLY, [::] and 0.0.0.0 are two listeners, each with its own rules. */
    bool is_v6 = item->bound.any.sa_family == AF_INET6;
    return (enable_sockopt(item->fd, SOL_SOCKET, SO_REUSEADDR) &&
            (!is_v6 || enable_sockopt(item->fd, IPPROTO_IPV6, IPV6_V6ONLY)) &&
            bind(item->fd, &item->bound.any, item->bound.size) == 0) ||
           socket_call_fault(fault, "bind");
}

static struct listening_socket *add_socket(struct sockets *sockets, struct config *config,
                                           const struct listener_config *listener,
                                           struct fault *fault)
{
    if (sockets->count == SOCKETS_MAX) {
        fault_set(fault, FAULT_TOO_LARGE, "there are more than %d sockets", SOCKETS_MAX);
        return NULL;
    }
    config->listener_of[sockets->count] = listener;
    struct listening_socket *item = &sockets->items[sockets->count++];
    *item = (struct listening_socket){.fd = -1, .bound = listener->endpoint};
    return item;
}

/* Accepted sockets inherit this. */
static bool set_tcp_nodelay(const struct listening_socket *item, struct fault *fault)
{
    return item->bound.any.sa_family == AF_UNIX ||
           enable_sockopt(item->fd, IPPROTO_TCP, TCP_NODELAY) ||
           socket_call_fault(fault, "set TCP_NODELAY");
}

static bool bind_and_listen(struct sockets *sockets, struct config *config,
                            const struct listener_config *listener, struct fault *fault)
{
    struct listening_socket *item = add_socket(sockets, config, listener, fault);
    if (!item)
        return false;
    int family = item->bound.any.sa_family;
    item->fd = socket(family, SOCK_STREAM | SOCK_NONBLOCK | SOCK_CLOEXEC, 0);
    if (item->fd < 0)
        return socket_call_fault(fault, "make a socket");
    return (family == AF_UNIX ? bind_unix(item, config, listener, fault) : bind_tcp(item, fault)) &&
           set_tcp_nodelay(item, fault) &&
           (listen(item->fd, SOMAXCONN) == 0 || socket_call_fault(fault, "listen"));
}

static bool use_inherited_fd(struct listening_socket *item, int fd,
                             const struct listener_config *listener, struct fault *fault)
{
    item->fd = fd;
    item->inherited = true;
    item->bound.size = sizeof item->bound.local;
    if (sd_is_socket_unix(fd, SOCK_STREAM, 1, NULL, 0) <= 0 &&
        sd_is_socket_inet(fd, AF_UNSPEC, SOCK_STREAM, 1, 0) <= 0)
        return fault_set(
            fault, FAULT_BAD_REQUEST,
            "this is no listening Unix or TCP socket; use ListenStream= and Accept=no");
    if (getsockname(fd, &item->bound.any, &item->bound.size) != 0 ||
        fcntl(fd, F_SETFL, fcntl(fd, F_GETFL) | O_NONBLOCK) != 0)
        return socket_call_fault(fault, "use the socket");
    return listener_check_exposure(listener, &item->bound, fault) && set_tcp_nodelay(item, fault);
}

static bool match_inherited_fd(struct sockets *sockets, struct config *config, int fd,
                               const char *name, struct fault *fault)
{
    const struct listener_config *listeners = config->listeners.items;
    for (size_t i = 0; i < config->listeners.count; i++) {
        if (!listeners[i].inherited_name || strcmp(listeners[i].inherited_name, name) != 0)
            continue;
        struct listening_socket *item = add_socket(sockets, config, &listeners[i], fault);
        return (item && use_inherited_fd(item, fd, &listeners[i], fault)) ||
               prefix_with_listener(config, &listeners[i], fault);
    }
    return fault_set(
        fault, FAULT_BAD_REQUEST,
        "%s: systemd passed a socket named \"%s\" that no listener claims; add one with "
        "address = \"systemd:%s\", or disable its socket unit",
        config->path, name, name);
}

static bool match_inherited_fds(struct sockets *sockets, struct config *config, struct fault *fault)
{
    char **names = NULL;
    int count = sd_listen_fds_with_names(1, &names);
    if (count < 0) {
        errno = -count;
        return socket_call_fault(fault, "take the sockets that LISTEN_FDS names");
    }
    bool ok = true;
    for (int i = 0; i < count; i++) {
        ok = ok && match_inherited_fd(sockets, config, SD_LISTEN_FDS_START + i, names[i], fault);
        free(names[i]);
    }
    free(names);
    return ok;
}

bool sockets_serve(const struct sockets *sockets, const struct config *config,
                   const struct listener_config *listener)
{
    for (size_t i = 0; i < sockets->count; i++) {
        if (config->listener_of[i] == listener)
            return true;
    }
    return false;
}

static bool check_fd_was_inherited(const struct sockets *sockets, const struct config *config,
                                   const struct listener_config *listener, struct fault *fault)
{
    return listener->optional || sockets_serve(sockets, config, listener) ||
           fault_set(fault, FAULT_NOT_FOUND,
                     "systemd passed no socket with FileDescriptorName=%s; start its socket unit, "
                     "or set optional = true",
                     listener->inherited_name);
}

bool sockets_open(struct sockets *sockets, struct config *config, struct fault *fault)
{
    if (!match_inherited_fds(sockets, config, fault))
        return false;
    const struct listener_config *listeners = config->listeners.items;
    for (size_t i = 0; i < config->listeners.count; i++) {
        if (!(listeners[i].inherited_name
                  ? check_fd_was_inherited(sockets, config, &listeners[i], fault)
                  : bind_and_listen(sockets, config, &listeners[i], fault)))
            return prefix_with_listener(config, &listeners[i], fault);
    }
    return sockets->count > 0 ||
           fault_set(fault, FAULT_NOT_FOUND,
                     "%s: there is nothing to listen on: every listener waits for a socket from "
                     "systemd, and none was passed",
                     config->path);
}

void sockets_unlink(struct sockets *sockets)
{
    for (size_t i = 0; i < sockets->count; i++) {
        struct listening_socket *item = &sockets->items[i];
        struct stat status;
        /* A newer daemon may have bound its own socket to this path already. */
        if (item->inode && lstat(item->bound.local.sun_path, &status) == 0 &&
            status.st_dev == item->device && status.st_ino == item->inode)
            unlink(item->bound.local.sun_path);
        item->inode = 0;
    }
}

void sockets_close(struct sockets *sockets)
{
    sockets_unlink(sockets);
    for (size_t i = 0; i < sockets->count; i++) {
        if (sockets->items[i].fd >= 0)
            close(sockets->items[i].fd);
    }
    sockets->count = 0;
}
