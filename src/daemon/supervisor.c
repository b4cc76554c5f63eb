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
#include "daemon/net/acceptor.h"
#include "daemon/privileges.h"
#include "daemon/reload.h"
#include "util/clock.h"

#define IDLE_CHECK_MS 250
#define DRAIN_CHECK_MS 5

struct supervisor {
    struct server server;
    struct sockets sockets;
    struct start_settings first;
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
    sockets_unlink(&supervisor->sockets);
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

static void handle_sighup(struct supervisor *supervisor)
{
    struct fault fault;
    sd_notify(0, "RELOADING=1");
    if (!reload(&supervisor->server, &supervisor->sockets, &supervisor->first, &fault)) {
        log_event(LOG_LEVEL_ERROR, "reload", "result", "failed", "message", fault.message, NULL);
        sd_notifyf(0, "READY=1\nSTATUS=Serving with the old configuration: %s", fault.message);
        return;
    }
    notify_workers(supervisor);
    restart_idle_timer(supervisor);
    malloc_trim(0);
    struct log_line line;
    log_begin_at_any_level(&line, "reload");
    log_string(&line, "result", "ok");
    log_key_count(&line, supervisor->server.config);
    sd_notify(0, "READY=1\nSTATUS=Serving");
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
    } else if (info.ssi_signo == SIGHUP) {
        handle_sighup(supervisor);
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
    size_t count = supervisor->first.workers ? supervisor->first.workers : usable_cores();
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
    uint64_t watchdog_us = 0;
    return supervisor->signals && supervisor->idle_check && supervisor->drain_check &&
           supervisor->acceptor && event_add(supervisor->signals, NULL) == 0 &&
           restart_idle_timer(supervisor) &&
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
    acceptor_free(supervisor->acceptor);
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

bool supervisor_run(struct config *config, struct fault *fault)
{
    struct supervisor supervisor = {
        .server.lock = PTHREAD_MUTEX_INITIALIZER,
        .first = {config->workers, config->uid, config->gid},
        .signal_fd = -1,
    };
    server_publish(&supervisor.server, config);
    /* Drop privileges while there is only one thread, and before any client is accepted. */
    bool ok = sockets_open(&supervisor.sockets, config, fault) && privileges_drop(config, fault);
    if (ok && !(log_start() && start_workers(&supervisor) && start_loop(&supervisor)))
        ok = fault_set(fault, FAULT_INTERNAL, "cannot start the workers: %s", strerror(errno));
    if (ok) {
        announce_ready(&supervisor);
        if (event_base_dispatch(supervisor.base) < 0)
            ok = fault_set(fault, FAULT_INTERNAL, "the event loop failed: %s", strerror(errno));
    }
    stop_and_release(&supervisor);
    if (ok)
        log_event(LOG_LEVEL_INFO, "stopped", NULL);
    log_stop();
    return ok;
}
