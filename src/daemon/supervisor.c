#include "daemon/supervisor.h"

#include <errno.h>
#include <malloc.h>
#include <sched.h>
#include <signal.h>
#include <string.h>
#include <sys/signalfd.h>
#include <systemd/sd-daemon.h>
#include <unistd.h>

#include "daemon/events.h"
#include "daemon/name_servers.h"
#include "daemon/net/acceptor.h"
#include "daemon/reload.h"
#include "daemon/sandbox.h"
#include "util/clock.h"

#define IDLE_CHECK_MS 250
#define DRAIN_CHECK_MS 5

struct supervisor {
    struct server server;
    struct sockets sockets;
    struct monitor *monitor;
    struct reloader reloader;
    struct name_servers name_servers;
    const char *failure; /* why it stops, if it was not asked to */
    struct event_base *base;
    struct acceptor *acceptor;
    struct worker *workers[WORKERS_MAX];
    size_t worker_count;
    int signal_fd;
    struct event *signals;
    struct event *watchdog;
    struct event *idle_check;
    struct event *drain_check;
    uint64_t drain_until;
    uint64_t busy_at;
    uint64_t accepted_seen;
};

static sigset_t handled_signals(void)
{
    sigset_t signals;
    sigemptyset(&signals);
    sigaddset(&signals, SIGHUP);
    sigaddset(&signals, SIGUSR1);
    sigaddset(&signals, SIGINT);
    sigaddset(&signals, SIGTERM);
    return signals;
}

void supervisor_block_signals(void)
{
    sigset_t signals = handled_signals();
    sigprocmask(SIG_BLOCK, &signals, NULL);
    /* A closed peer or log pipe, or a log file at its size limit, must only fail that write. */
    signal(SIGPIPE, SIG_IGN);
    signal(SIGXFSZ, SIG_IGN);
}

static void notify_workers(struct supervisor *supervisor)
{
    for (size_t i = 0; i < supervisor->worker_count; i++)
        worker_notify(supervisor->workers[i]);
}

static void on_drain_check(evutil_socket_t fd, short what, void *arg)
{
    struct supervisor *supervisor = arg;
    (void)fd;
    (void)what;
    if (stats_open_connections(&supervisor->server.stats) == 0 ||
        clock_ms() >= supervisor->drain_until)
        event_base_loopbreak(supervisor->base);
}

static void start_draining(struct supervisor *supervisor, const char *reason)
{
    const struct config *config = supervisor->server.config;
    sd_notify(0, "STOPPING=1\nSTATUS=Finishing the requests in flight");
    event_del(supervisor->idle_check);
    reloader_stop(&supervisor->reloader);
    monitor_unlink_sockets(supervisor->monitor);
    acceptor_take_waiting(supervisor->acceptor);
    acceptor_free(supervisor->acceptor);
    supervisor->acceptor = NULL;
    sockets_close(&supervisor->sockets);
    supervisor->server.phase = SERVER_DRAINING;
    notify_workers(supervisor);
    log_event(LOG_LEVEL_INFO, "stopping", "reason", reason, NULL);
    supervisor->drain_until = clock_ms() + (uint64_t)config->timeouts.drain * 1000;
    if (!start_timer(supervisor->drain_check, DRAIN_CHECK_MS))
        event_base_loopbreak(supervisor->base);
}

static void on_idle_check(evutil_socket_t fd, short what, void *arg)
{
    struct supervisor *supervisor = arg;
    const struct config *config = supervisor->server.config;
    const struct stats *stats = &supervisor->server.stats;
    (void)fd;
    (void)what;
    uint64_t accepted = 0;
    for (size_t i = 0; i < PROTOCOL_COUNT; i++)
        accepted += stats->accepted[i];
    if (accepted != supervisor->accepted_seen || stats_open_connections(stats) > 0)
        supervisor->busy_at = clock_ms();
    supervisor->accepted_seen = accepted;
    if (clock_ms() - supervisor->busy_at >= (uint64_t)config->idle_exit * 1000)
        start_draining(supervisor, "idle");
}

static bool restart_idle_timer(struct supervisor *supervisor)
{
    const struct config *config = supervisor->server.config;
    supervisor->busy_at = clock_ms();
    event_del(supervisor->idle_check);
    return config->idle_exit == 0 || start_timer(supervisor->idle_check, IDLE_CHECK_MS);
}

/* Pings systemd's watchdog only if every worker's event loop has responded since the last ping. */
static void on_watchdog(evutil_socket_t fd, short what, void *arg)
{
    struct supervisor *supervisor = arg;
    (void)fd;
    (void)what;
    bool alive = true;
    for (size_t i = 0; i < supervisor->worker_count; i++)
        alive = atomic_exchange(&supervisor->workers[i]->answered, false) && alive;
    if (alive)
        sd_notify(0, "WATCHDOG=1");
    notify_workers(supervisor);
}

/* Scripts wait for these lines, so they are written at any level. */
static void log_begin_at_any_level(struct log_line *line, const char *event)
{
    log_begin(line, LOG_LEVEL_INFO, NULL);
    line->enabled = true;
    log_string(line, "event", event);
}

static void log_key_count(struct log_line *line, const struct config *config)
{
    log_number(line, "keys", cbind_keyring_count(config->ring));
    log_end(line);
}

static void on_reloaded(struct reloader *reloader, const struct fault *fault)
{
    struct supervisor *supervisor = CONTAINER_OF(reloader, struct supervisor, reloader);
    if (fault) {
        log_event(LOG_LEVEL_ERROR, "reload", "result", "failed", "message", fault->message, NULL);
        sd_notifyf(0, "READY=1\nSTATUS=Serving with the old configuration: %s", fault->message);
        return;
    }
    name_servers_follow(&supervisor->name_servers, supervisor->base, supervisor->server.config);
    notify_workers(supervisor);
    restart_idle_timer(supervisor);
    malloc_trim(0);
    struct log_line line;
    log_begin_at_any_level(&line, "reload");
    log_string(&line, "result", "ok");
    log_key_count(&line, supervisor->server.config);
    sd_notify(0, "READY=1\nSTATUS=Serving");
}

static void on_give_up(struct reloader *reloader, const char *reason)
{
    struct supervisor *supervisor = CONTAINER_OF(reloader, struct supervisor, reloader);
    supervisor->failure = reason;
    start_draining(supervisor, reason);
}

static void on_signal(evutil_socket_t fd, short what, void *arg)
{
    struct supervisor *supervisor = arg;
    struct signalfd_siginfo info;
    (void)what;
    if (read(fd, &info, sizeof info) != (ssize_t)sizeof info)
        return;
    if (supervisor->server.phase != SERVER_RUNNING) {
        /* SIGINT while draining, as from a second Ctrl-C, stops the daemon at once. */
        if (info.ssi_signo == SIGINT)
            event_base_loopbreak(supervisor->base);
    } else if (info.ssi_signo == SIGHUP || info.ssi_signo == SIGUSR1) {
        reload(&supervisor->reloader);
    } else {
        start_draining(supervisor, info.ssi_signo == SIGINT ? "SIGINT" : "SIGTERM");
    }
}

static size_t usable_cores(void)
{
    cpu_set_t cores;
    if (sched_getaffinity(0, sizeof cores, &cores) != 0)
        return 1;
    return smaller((size_t)CPU_COUNT(&cores), WORKERS_MAX);
}

static bool start_workers(struct supervisor *supervisor)
{
    size_t configured = supervisor->reloader.first.workers;
    size_t count = configured ? configured : usable_cores();
    if (!stats_init(&supervisor->server.stats, count) ||
        !offload_pool_start(&supervisor->server.pool, count))
        return false;
    while (supervisor->worker_count < count) {
        struct worker *worker = worker_start(&supervisor->server, supervisor->worker_count);
        if (!worker)
            return false;
        supervisor->workers[supervisor->worker_count++] = worker;
    }
    return true;
}

static bool start_loop(struct supervisor *supervisor)
{
    sigset_t signals = handled_signals();
    struct event_base *base = supervisor->base = event_base_new();
    supervisor->signal_fd = signalfd(-1, &signals, SFD_NONBLOCK | SFD_CLOEXEC);
    if (!base || supervisor->signal_fd < 0)
        return false;
    supervisor->signals =
        event_new(base, supervisor->signal_fd, EV_READ | EV_PERSIST, on_signal, supervisor);
    supervisor->watchdog = event_new(base, -1, EV_PERSIST, on_watchdog, supervisor);
    supervisor->idle_check = event_new(base, -1, EV_PERSIST, on_idle_check, supervisor);
    supervisor->drain_check = event_new(base, -1, EV_PERSIST, on_drain_check, supervisor);
    supervisor->acceptor =
        acceptor_new(base, &supervisor->server, &supervisor->sockets, supervisor->workers);
    supervisor->reloader.base = base;
    uint64_t watchdog_us = 0;
    return supervisor->signals && supervisor->idle_check && supervisor->drain_check &&
           supervisor->acceptor && event_add(supervisor->signals, NULL) == 0 &&
           restart_idle_timer(supervisor) && reloader_start(&supervisor->reloader) &&
           name_servers_follow(&supervisor->name_servers, base, supervisor->server.config) &&
           (sd_watchdog_enabled(0, &watchdog_us) <= 0 ||
            start_timer(supervisor->watchdog, watchdog_us / 4000 + 1));
}

static void announce_ready(const struct supervisor *supervisor)
{
    const struct config *config = supervisor->server.config;
    for (size_t i = 0; i < supervisor->sockets.count; i++) {
        char address[ADDRESS_TEXT_MAX];
        address_format(&supervisor->sockets.items[i].bound, address);
        log_event(LOG_LEVEL_INFO, "listening", "protocol",
                  protocol_names[config->listener_of[i]->protocol], "address", address, NULL);
    }
    struct log_line line;
    log_begin_at_any_level(&line, "ready");
    log_string(&line, "version", cbind_version());
    log_number(&line, "workers", supervisor->worker_count);
    log_key_count(&line, config);
    sd_notify(0, "READY=1\nSTATUS=Serving");
}

static void stop_and_release(struct supervisor *supervisor)
{
    size_t cut_off = stats_open_connections(&supervisor->server.stats);
    if (cut_off > 0) {
        struct log_line line;
        log_begin(&line, LOG_LEVEL_WARNING, "drain-cut-short");
        log_number(&line, "connections", cut_off);
        log_end(&line);
    }
    reloader_stop(&supervisor->reloader);
    name_servers_release(&supervisor->name_servers);
    acceptor_free(supervisor->acceptor);
    monitor_unlink_sockets(supervisor->monitor);
    sockets_close(&supervisor->sockets);
    supervisor->server.phase = SERVER_STOPPING;
    /* The pool goes first, since its threads post to the workers' queues. */
    offload_pool_stop(&supervisor->server.pool);
    for (size_t i = 0; i < supervisor->worker_count; i++)
        worker_finish(supervisor->workers[i]);
    free_event(supervisor->signals);
    free_event(supervisor->watchdog);
    free_event(supervisor->idle_check);
    free_event(supervisor->drain_check);
    if (supervisor->signal_fd >= 0)
        close(supervisor->signal_fd);
    if (supervisor->base)
        event_base_free(supervisor->base);
    stats_release(&supervisor->server.stats);
    server_publish(&supervisor->server, NULL);
}

/* While there is only one thread, and before any client is accepted. */
static bool confine(struct supervisor *supervisor, const struct config *config, struct fault *fault)
{
    struct account account = account_of(config);
    if (!monitor_set_up(supervisor->monitor, &account, &supervisor->sockets, fault) ||
        !privileges_drop(&account, fault))
        return false;
    if (!config->user && geteuid() == 0)
        log_event(LOG_LEVEL_WARNING, "running-as-root", "message",
                  "set \"user\" to give up root once the keys are loaded", NULL);
    sandbox_warn(sandbox_enter(SANDBOX_SERVER));
    return true;
}

bool supervisor_run(struct config *config, struct monitor *monitor, struct fault *fault)
{
    struct supervisor supervisor = {
        .server.lock = PTHREAD_MUTEX_INITIALIZER,
        .monitor = monitor,
        .reloader = {.server = &supervisor.server,
                     .sockets = &supervisor.sockets,
                     .monitor = monitor,
                     .first = {config->workers, config->uid, config->gid},
                     .done = on_reloaded,
                     .give_up = on_give_up},
        .name_servers.monitor = monitor,
        .signal_fd = -1,
    };
    server_publish(&supervisor.server, config);
    bool ok =
        sockets_open(&supervisor.sockets, config, fault) && confine(&supervisor, config, fault);
    if (ok && !(log_start() && start_workers(&supervisor) && start_loop(&supervisor)))
        ok = fault_set(fault, FAULT_INTERNAL, "cannot start the workers: %s", strerror(errno));
    if (ok) {
        announce_ready(&supervisor);
        if (event_base_dispatch(supervisor.base) < 0)
            ok = fault_set(fault, FAULT_INTERNAL, "the event loop failed: %s", strerror(errno));
        else if (supervisor.failure)
            ok = fault_set(fault, FAULT_INTERNAL, "%s", supervisor.failure);
    }
    stop_and_release(&supervisor);
    if (ok)
        log_event(LOG_LEVEL_INFO, "stopped", NULL);
    log_stop();
    return ok;
}
