#include "daemon/net/acceptor.h"

#include <errno.h>
#include <stdlib.h>
#include <string.h>
#include <sys/resource.h>
#include <unistd.h>

#include "daemon/events.h"
#include "util/clock.h"

#define ACCEPTS_PER_CALLBACK 64
#define PAUSE_MS 100
#define WARNING_GAP_MS 1000
/*
 * A refused socket lingers briefly. Closing it at once would answer the client's request with a
 * reset, and the client could lose our `busy` reply.
 */
#define LINGERING_MAX 8
#define LINGER_MS 1000
/* File descriptors reserved for the log, the event loops, the key processes and DNS. */
#define SPARE_DESCRIPTORS (16 + LINGERING_MAX)
#define SPARE_PER_WORKER 8

#define BUSY_JSON "{\"error\":\"busy\",\"message\":\"too many connections; try again later\"}"

struct acceptor {
    struct server *server;
    const struct sockets *sockets;
    struct worker *const *workers;
    struct event *events[SOCKETS_MAX];
    struct event *pause_timer;
    struct event *linger_timer;
    size_t descriptors_for_connections;
    size_t next_worker;
    uint64_t last_id;
    uint64_t quiet_until;
    int refused[LINGERING_MAX];
    size_t next_refused;
};

/* Logs at most one warning a second, so that a flood of connections does not flood the log. */
static void warn_rate_limited(struct acceptor *acceptor, const char *event,
                              const struct address *from, const char *message)
{
    uint64_t now = clock_ms();
    if (now < acceptor->quiet_until)
        return;
    acceptor->quiet_until = now + WARNING_GAP_MS;
    char peer[ADDRESS_TEXT_MAX];
    bool named = from && from->any.sa_family != AF_UNIX;
    if (named)
        address_format(from, peer);
    log_event(LOG_LEVEL_WARNING, event, "peer", named ? peer : NULL, "message", message, NULL);
}

static void linger_refused(struct acceptor *acceptor, int fd)
{
    int *slot = &acceptor->refused[acceptor->next_refused++ % LINGERING_MAX];
    if (*slot >= 0)
        close(*slot);
    *slot = fd;
}

static void on_linger_timeout(evutil_socket_t fd, short what, void *acceptor)
{
    (void)fd;
    (void)what;
    for (size_t i = 0; i < LINGERING_MAX; i++)
        linger_refused(acceptor, -1);
}

static void send_busy_and_linger(struct acceptor *acceptor, const struct listener_config *listener,
                                 int fd)
{
    char reply[256];
    int size = 0;
    if (listener->protocol == PROTOCOL_LINE)
        size = snprintf(reply, sizeof reply, "ERR 0 %s\n", BUSY_JSON);
    else if (listener->protocol == PROTOCOL_HTTP)
        size = snprintf(reply, sizeof reply,
                        "HTTP/1.1 503 Service Unavailable\r\nContent-Type: application/json\r\n"
                        "Content-Length: %zu\r\nRetry-After: 1\r\nConnection: close\r\n\r\n%s",
                        strlen(BUSY_JSON), BUSY_JSON);
    if (size == 0 || listener->tls.context || send(fd, reply, (size_t)size, MSG_NOSIGNAL) < 0) {
        close(fd);
        return;
    }
    shutdown(fd, SHUT_WR);
    linger_refused(acceptor, fd);
    start_timer(acceptor->linger_timer, LINGER_MS);
}

static bool peer_is_allowed(const struct listener_config *listener, const struct address *from)
{
    for (size_t i = 0; i < listener->network_texts.count; i++) {
        if (network_contains(&listener->networks[i], from))
            return true;
    }
    return !listener->networks;
}

static struct worker *least_busy_worker(struct acceptor *acceptor)
{
    const struct stats *stats = &acceptor->server->stats;
    size_t best = acceptor->next_worker++ % stats->shard_count;
    for (size_t i = 0; i < stats->shard_count; i++) {
        if (stats->shards[i].connections < stats->shards[best].connections)
            best = i;
    }
    return acceptor->workers[best];
}

static void dispatch_connection(struct acceptor *acceptor, struct arrival *arrival)
{
    const struct config *config = acceptor->server->config;
    const struct listener_config *listener = config->listener_of[arrival->socket];
    struct stats *stats = &acceptor->server->stats;
    size_t open = stats_open_connections(stats);
    arrival->id = ++acceptor->last_id;
    arrival->protocol = listener->protocol;
    if (!peer_is_allowed(listener, &arrival->from)) {
        stats->refused++;
        warn_rate_limited(acceptor, "refused", &arrival->from,
                          "the peer is outside the listener's \"networks\"");
        close(arrival->fd);
        return;
    }
    const char *problem = NULL;
    if (open >= config->limits.connections)
        problem = "too many connections (limits.connections)";
    else if (open >= acceptor->descriptors_for_connections)
        problem = "too many connections for the limit on open files";
    else if (!worker_hand_over(least_busy_worker(acceptor), arrival))
        problem = "out of memory";
    if (!problem) {
        stats->accepted[listener->protocol]++;
        return;
    }
    stats->refused++;
    warn_rate_limited(acceptor, "refused", &arrival->from, problem);
    send_busy_and_linger(acceptor, listener, arrival->fd);
}

static bool add_listen_events(struct acceptor *acceptor)
{
    for (size_t i = 0; i < acceptor->sockets->count; i++) {
        if (!acceptor->events[i] || event_add(acceptor->events[i], NULL) != 0)
            return false;
    }
    return true;
}

/* The socket stays readable while accept fails, so without a pause the loop would spin. */
static void pause_accepting(struct acceptor *acceptor)
{
    if (!start_timer(acceptor->pause_timer, PAUSE_MS))
        return;
    for (size_t i = 0; i < acceptor->sockets->count; i++)
        event_del(acceptor->events[i]);
}

static void on_pause_over(evutil_socket_t fd, short what, void *acceptor)
{
    (void)fd;
    (void)what;
    if (!add_listen_events(acceptor))
        pause_accepting(acceptor);
}

static void accept_some(struct acceptor *acceptor, size_t index, int most)
{
    const struct listening_socket *item = &acceptor->sockets->items[index];
    for (; most > 0; most--) {
        struct arrival arrival = {.socket = index, .exposed = !address_is_local(&item->bound)};
        arrival.from.size = sizeof arrival.from.local;
        arrival.fd =
            accept4(item->fd, &arrival.from.any, &arrival.from.size, SOCK_NONBLOCK | SOCK_CLOEXEC);
        if (arrival.fd >= 0) {
            dispatch_connection(acceptor, &arrival);
        } else if (errno == EAGAIN) {
            return;
        } else if (errno != EINTR && errno != ECONNABORTED) {
            warn_rate_limited(acceptor, "accept-paused", NULL, strerror(errno));
            pause_accepting(acceptor);
            return;
        }
    }
}

static void on_acceptable(evutil_socket_t fd, short what, void *arg)
{
    struct acceptor *acceptor = arg;
    (void)what;
    for (size_t i = 0; i < acceptor->sockets->count; i++) {
        if (acceptor->sockets->items[i].fd == fd)
            accept_some(acceptor, i, ACCEPTS_PER_CALLBACK);
    }
}

static size_t descriptors_for_connections(size_t sockets, size_t workers)
{
    struct rlimit limit;
    if (getrlimit(RLIMIT_NOFILE, &limit) != 0)
        return SIZE_MAX;
    size_t spare = SPARE_DESCRIPTORS + sockets + SPARE_PER_WORKER * workers;
    return limit.rlim_cur > spare ? (size_t)limit.rlim_cur - spare : 1;
}

struct acceptor *acceptor_new(struct event_base *base, struct server *server,
                              const struct sockets *sockets, struct worker *const *workers)
{
    struct acceptor *acceptor = malloc(sizeof *acceptor);
    if (!acceptor)
        return NULL;
    *acceptor = (struct acceptor){.server = server, .sockets = sockets, .workers = workers};
    acceptor->descriptors_for_connections =
        descriptors_for_connections(sockets->count, server->stats.shard_count);
    for (size_t i = 0; i < LINGERING_MAX; i++)
        acceptor->refused[i] = -1;
    acceptor->pause_timer = evtimer_new(base, on_pause_over, acceptor);
    acceptor->linger_timer = evtimer_new(base, on_linger_timeout, acceptor);
    for (size_t i = 0; i < sockets->count; i++)
        acceptor->events[i] =
            event_new(base, sockets->items[i].fd, EV_READ | EV_PERSIST, on_acceptable, acceptor);
    if (acceptor->pause_timer && acceptor->linger_timer && add_listen_events(acceptor))
        return acceptor;
    acceptor_free(acceptor);
    return NULL;
}

void acceptor_take_waiting(struct acceptor *acceptor)
{
    for (size_t i = 0; i < acceptor->sockets->count; i++) {
        if (!acceptor->sockets->items[i].inherited)
            accept_some(acceptor, i, SOMAXCONN);
    }
}

void acceptor_free(struct acceptor *acceptor)
{
    if (!acceptor)
        return;
    for (size_t i = 0; i < SOCKETS_MAX; i++)
        free_event(acceptor->events[i]);
    free_event(acceptor->pause_timer);
    free_event(acceptor->linger_timer);
    on_linger_timeout(-1, 0, acceptor);
    free(acceptor);
}
