#include "daemon/reload.h"

#include <string.h>

static const struct listener_config *find_listener_by_address(const struct config *config,
                                                              const char *address)
{
    const struct listener_config *listeners = config->listeners.items;
    for (size_t i = 0; i < config->listeners.count; i++) {
        if (strcmp(listeners[i].address, address) == 0)
            return &listeners[i];
    }
    return NULL;
}

static const char *changed_socket_setting(const struct listener_config *old,
                                          const struct listener_config *now)
{
    if (old->protocol != now->protocol)
        return "protocol";
    if (old->permissions != now->permissions)
        return "mode";
    if (old->uid != now->uid)
        return "owner";
    if (old->gid != now->gid)
        return "group";
    return !old->tls.context != !now->tls.context ? "tls" : NULL;
}

/*
 * A reload does not reopen sockets. If the new file changes a socket's mode, owner, group, protocol
 * or TLS, its access rules would apply to the old socket, which may admit more peers than they were
 * written for. So the whole file is refused.
 */
static bool match_sockets(struct config *next, const struct config *current,
                          const struct sockets *sockets, struct fault *fault)
{
    for (size_t i = 0; i < sockets->count; i++) {
        const struct listener_config *old = current->listener_of[i];
        const struct listener_config *now = find_listener_by_address(next, old->address);
        if (!now)
            return fault_set(fault, FAULT_BAD_REQUEST,
                             "%s: listeners.address: removing or moving %s needs a restart",
                             next->path, old->address);
        const char *member = changed_socket_setting(old, now);
        if (member)
            return fault_set(fault, FAULT_BAD_REQUEST,
                             "%s:%u: listeners.%s: changing it for %s needs a restart", next->path,
                             now->line, member, old->address);
        if (!listener_check_exposure(now, &sockets->items[i].bound, fault))
            return fault_prefix(fault, "%s:%u", next->path, now->line);
        next->listener_of[i] = now;
    }
    return true;
}

static void log_restart_needed(const char *setting, const char *address)
{
    log_event(LOG_LEVEL_WARNING, "restart-needed", "setting", setting, "address", address,
              "message", "this change takes effect at the next start", NULL);
}

static void log_changes_needing_restart(const struct config *next, const struct sockets *sockets,
                                        const struct start_settings *first)
{
    if (next->workers != first->workers)
        log_restart_needed("workers", NULL);
    if (next->uid != first->uid)
        log_restart_needed("user", NULL);
    else if (next->gid != first->gid)
        log_restart_needed("group", NULL);
    const struct listener_config *listeners = next->listeners.items;
    for (size_t i = 0; i < next->listeners.count; i++) {
        if (!listeners[i].optional && !sockets_serve(sockets, next, &listeners[i]))
            log_restart_needed("listeners", listeners[i].address);
    }
}

bool reload(struct server *server, const struct sockets *sockets,
            const struct start_settings *first, struct fault *fault)
{
    const struct config *current = server->config;
    struct config *next = config_load(current->path, fault);
    if (!next || !match_sockets(next, current, sockets, fault)) {
        config_unref(next);
        server->stats.failed_reloads++;
        return false;
    }
    server_publish(server, next);
    server->stats.reloads++;
    log_changes_needing_restart(next, sockets, first);
    return true;
}
