#include "daemon/reload.h"

#include <string.h>
#include <systemd/sd-daemon.h>

#include "daemon/events.h"
#include "util/clock.h"

/*
 * For this long no connection is accepted, so that a client that follows a reload finds it done.
 * A slower load goes on beside the clients.
 */
#define LOAD_BLOCKS_MS 1000
#define LOAD_MAX_MS 60000
/* The pauses between attempts to replace a lost key process. */
#define RETRY_FIRST_MS 250
#define RETRY_LAST_MS 30000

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

static void start_retry_timer(struct reloader *reloader, uint64_t ms)
{
    if (!start_timer(reloader->retry, ms))
        reloader->give_up(reloader, "out of memory");
}

static void on_key_process(evutil_socket_t control, short what, void *arg)
{
    struct reloader *reloader = arg;
    (void)what;
    if (loading_relay_log(control))
        return;
    log_event(LOG_LEVEL_ERROR, "key-process-lost", "message",
              "the key process died or stopped answering; a reload starts a new one", NULL);
    event_free(reloader->key_process);
    reloader->key_process = NULL;
    reloader->lost = true;
    reloader->retry_ms = RETRY_FIRST_MS;
    bool was_young = clock_ms() - reloader->loaded_at < RETRY_FIRST_MS;
    start_retry_timer(reloader, was_young ? RETRY_FIRST_MS : 0);
}

static bool watch_key_process(struct reloader *reloader, const struct config *config)
{
    struct event *watch = NULL;
    if (config->key_process >= 0) {
        watch = event_new(reloader->base, config->key_process, EV_READ | EV_PERSIST, on_key_process,
                          reloader);
        if (!watch || event_add(watch, NULL) != 0) {
            free_event(watch);
            return false;
        }
    }
    free_event(reloader->key_process);
    reloader->key_process = watch;
    reloader->lost = false;
    reloader->loaded_at = clock_ms();
    event_del(reloader->retry);
    return true;
}

static void abandon_load(struct reloader *reloader)
{
    free_event(reloader->arrival);
    reloader->arrival = NULL;
    loading_end(&reloader->loading);
}

/* Meanwhile the daemon verifies, and signing fails with `busy`. */
static void retry_later(struct reloader *reloader)
{
    const struct config *config = reloader->server->config;
    /* Each attempt with a wrong PIN brings a token closer to locking itself. */
    if (config->signing_keys.has_token)
        return;
    reloader->retry_ms = smaller(2 * reloader->retry_ms, RETRY_LAST_MS);
    start_retry_timer(reloader, reloader->retry_ms);
}

/* `next` is NULL, with the fault set, if the files did not load. */
static void finish_reload(struct reloader *reloader, struct config *next, struct fault *fault)
{
    struct server *server = reloader->server;
    abandon_load(reloader);
    bool needs_restart = next && !match_sockets(next, server->config, reloader->sockets, fault);
    if (next && !needs_restart && (watch_key_process(reloader, next) || fault_no_memory(fault))) {
        server_publish(server, next);
        server->stats.reloads++;
        log_changes_needing_restart(next, reloader->sockets, &reloader->first);
        reloader->done(reloader, NULL);
    } else {
        config_unref(next);
        server->stats.failed_reloads++;
        reloader->done(reloader, fault);
        if (reloader->lost && needs_restart)
            reloader->give_up(reloader, "the key process is lost, and a new one needs a restart");
        else if (reloader->lost)
            retry_later(reloader);
    }
    if (reloader->asked_again)
        start_retry_timer(reloader, 0);
}

static void continue_reload(struct reloader *reloader, int wait_ms)
{
    const struct config *current = reloader->server->config;
    struct config *next;
    struct fault fault;
    if (!loading_continue(&reloader->loading, current->path, wait_ms, &next, &fault)) {
        uint64_t now = clock_ms();
        if (now < reloader->loading_until &&
            start_timer(reloader->arrival, reloader->loading_until - now))
            return;
        fault_set(&fault, FAULT_TIMEOUT, "%s: its files or tokens did not load within %d seconds",
                  current->path, LOAD_MAX_MS / 1000);
    }
    finish_reload(reloader, next, &fault);
}

static void on_arrival(evutil_socket_t fd, short what, void *reloader)
{
    (void)fd;
    (void)what;
    continue_reload(reloader, 0);
}

void reload(struct reloader *reloader)
{
    /* The load under way may have read the files before they changed. */
    reloader->asked_again = reloader->arrival != NULL;
    if (reloader->asked_again)
        return;
    sd_notify(0, "RELOADING=1");
    struct fault fault;
    if (loading_start(&reloader->loading, reloader->monitor, &fault)) {
        reloader->arrival =
            event_new(reloader->base, reloader->loading.control, EV_READ, on_arrival, reloader);
        if (!reloader->arrival)
            fault_no_memory(&fault);
    }
    reloader->loading_until = clock_ms() + LOAD_MAX_MS;
    if (reloader->arrival)
        continue_reload(reloader, LOAD_BLOCKS_MS);
    else
        finish_reload(reloader, NULL, &fault);
}

static void on_retry(evutil_socket_t fd, short what, void *reloader)
{
    (void)fd;
    (void)what;
    reload(reloader);
}

static void on_monitor_end(evutil_socket_t fd, short what, void *arg)
{
    struct reloader *reloader = arg;
    (void)fd;
    (void)what;
    reloader->give_up(reloader, "the monitor process died or stopped answering");
}

bool reloader_start(struct reloader *reloader)
{
    reloader->retry = evtimer_new(reloader->base, on_retry, reloader);
    reloader->monitor_end =
        event_new(reloader->base, reloader->monitor->fd, EV_READ, on_monitor_end, reloader);
    return reloader->retry && reloader->monitor_end &&
           event_add(reloader->monitor_end, NULL) == 0 &&
           watch_key_process(reloader, reloader->server->config);
}

void reloader_stop(struct reloader *reloader)
{
    if (reloader->arrival)
        abandon_load(reloader);
    free_event(reloader->key_process);
    free_event(reloader->monitor_end);
    free_event(reloader->retry);
    reloader->key_process = reloader->monitor_end = reloader->retry = NULL;
    reloader->asked_again = false;
}
