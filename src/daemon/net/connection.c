/* To save system calls, the epoll interest and the timer change only when the state does. */
#include "daemon/net/connection.h"

#include <netinet/tcp.h>
#include <stdlib.h>

#include "daemon/events.h"
#include "util/clock.h"

/* With this much unsent, no more requests are read. */
#define HIGH_WATER (256 * KIB)
/* A pipelining client gets this many replies, and then the others have their turn. */
#define FEEDS_PER_TURN 128
#define LINGER_MS 3000

static const struct protocol *const protocols[PROTOCOL_COUNT] = {
    [PROTOCOL_LINE] = &line_protocol,
    [PROTOCOL_HTTP] = &http_protocol,
    [PROTOCOL_MILTER] = &milter_protocol,
};

static struct connection *connection_of(struct session_env *env)
{
    return CONTAINER_OF(env, struct connection, peer.env);
}

static void release_session(struct connection *connection)
{
    if (connection->session)
        connection->protocol->close(connection->session);
    connection->session = NULL;
    buffer_release(&connection->backlog);
    budget_record(connection->peer.env.budget, &connection->charged, 0);
}

void connection_close(struct connection *connection, const char *why)
{
    struct peer *peer = &connection->peer;
    if (peer->job_done && !offload_cancel(&peer->worker->server->pool, &peer->job)) {
        connection->close_deferred = why ? why : "the connection failed";
        event_del(connection->readable);
        event_del(connection->writable);
        return;
    }
    release_session(connection);
    free_event(connection->readable);
    free_event(connection->writable);
    free_event(connection->alarm);
    free_event(connection->next_turn);
    if (connection->output)
        evbuffer_free(connection->output);
    peer_log(peer, LOG_LEVEL_DEBUG, "close", why);
    /* Counted down first, so that a client that sees the close finds its place free. */
    peer->worker->shard->connections--;
    peer->worker->server->stats.open[peer->arrival.protocol]--;
    transport_close(&peer->transport);
    LIST_REMOVE(connection, siblings);
    free(connection);
}

static bool is_sending(const struct connection *connection)
{
    return evbuffer_get_length(connection->output) > 0;
}

static bool can_feed(const struct connection *connection)
{
    enum session_state state = connection->session->state;
    size_t unsent = evbuffer_get_length(connection->output);
    return (state == SESSION_IDLE || state == SESSION_RECEIVING) &&
           (unsent == 0 || (unsent < HIGH_WATER && !budget_is_tight(connection->peer.env.budget)));
}

static size_t feed_session(struct connection *connection, const uint8_t *data, size_t size)
{
    struct session *session = connection->session;
    uint64_t now = connection->activity.moved = clock_ms();
    size_t fed = 0;
    for (int turn = 0; turn < FEEDS_PER_TURN && fed < size && can_feed(connection); turn++) {
        bool was_idle = session->state == SESSION_IDLE;
        fed += connection->protocol->feed(session, data + fed, size - fed);
        if (was_idle || session->state != SESSION_RECEIVING)
            connection->activity.started = now;
    }
    return fed;
}

static void feed_backlog(struct connection *connection)
{
    struct buffer *backlog = &connection->backlog;
    if (backlog->size == 0 || !can_feed(connection))
        return;
    connection->backlog_fed += feed_session(connection, backlog->data + connection->backlog_fed,
                                            backlog->size - connection->backlog_fed);
    if (connection->backlog_fed == backlog->size) {
        buffer_release(backlog);
        connection->backlog_fed = 0;
    }
}

static bool watch_event(struct event *event, bool wanted)
{
    if (wanted == (event_pending(event, EV_READ | EV_WRITE, NULL) != 0))
        return true;
    return (wanted ? event_add(event, NULL) : event_del(event)) == 0;
}

static bool take_next_turn(struct connection *connection)
{
    /* A timer, since the loop polls the other sockets before it runs timers. */
    return start_timer(connection->next_turn, 0);
}

static bool is_leaving(const struct connection *connection)
{
    return connection->peer.env.draining && connection->session->state == SESSION_IDLE &&
           !is_sending(connection) && connection->backlog.size == 0;
}

static struct deadline current_deadline(const struct connection *connection)
{
    const struct worker *worker = connection->peer.worker;
    enum protocol_kind protocol = connection->peer.arrival.protocol;
    if (is_leaving(connection))
        return (struct deadline){worker->draining_since + deadline_grace(protocol), NULL};
    return deadline_for(&worker->worker_config->config->timeouts, protocol,
                        connection->session->state, is_sending(connection), &connection->activity);
}

/* An alarm that fires too early is just set again, so most requests never touch it. */
static bool set_alarm(struct connection *connection, uint64_t at)
{
    if (at >= connection->alarm_at)
        return true;
    uint64_t now = clock_ms();
    connection->alarm_at = at;
    return start_timer(connection->alarm, at > now ? at - now : 0);
}

/* A close with input unread resets the connection, and the peer would lose our last reply. */
static void close_gracefully(struct connection *connection)
{
    if (connection->input_ended || !connection->needs_linger) {
        connection_close(connection, NULL);
        return;
    }
    release_session(connection);
    transport_shut_down(&connection->peer.transport);
    connection->alarm_at = DEADLINE_NEVER;
    event_del(connection->next_turn);
    if (!watch_event(connection->writable, false) || !watch_event(connection->readable, true) ||
        !set_alarm(connection, clock_ms() + LINGER_MS))
        connection_close(connection, "out of memory");
}

static bool flush_output(struct connection *connection)
{
    if (!is_sending(connection))
        return true;
    enum transport_result result = transport_write(&connection->peer.transport, connection->output);
    if (result == TRANSPORT_OK)
        connection->activity.moved = clock_ms();
    return result != TRANSPORT_FAILED;
}

static void charge_buffers(struct connection *connection)
{
    /* Output beyond the high-water mark is a large reply, which is charged already. */
    size_t unsent = smaller(evbuffer_get_length(connection->output), HIGH_WATER);
    budget_record(connection->peer.env.budget, &connection->charged,
                  connection->backlog.capacity + unsent);
}

/*
 * A signature is back within a turn or two of the loop. Until then the socket is left alone, so
 * that the wait costs no system call and pipelined replies still go in one write.
 */
static bool is_in_short_wait(struct connection *connection)
{
    connection->peer.awaits_signature &= connection->session->state == SESSION_WAITING;
    return connection->peer.awaits_signature && connection->alarm_at != DEADLINE_NEVER &&
           !event_pending(connection->writable, EV_WRITE, NULL);
}

/* Ends every event: sends what there is, and decides what to wait for. */
static void update_events(struct connection *connection)
{
    if (is_in_short_wait(connection)) {
        charge_buffers(connection);
        return;
    }
    bool closing = connection->session->state == SESSION_CLOSING;
    if (closing && is_sending(connection))
        connection->needs_linger = true;
    if (!flush_output(connection)) {
        connection_close(connection, connection->peer.transport.problem);
        return;
    }
    size_t unsent = evbuffer_get_length(connection->output);
    if (closing && unsent == 0) {
        close_gracefully(connection);
        return;
    }
    charge_buffers(connection);
    bool can_read = can_feed(connection);
    bool has_backlog = connection->backlog.size > 0;
    bool handshaking = can_read && !has_backlog && connection->peer.transport.read_needs_write;
    if (!watch_event(connection->readable, can_read && !has_backlog) ||
        !watch_event(connection->writable, unsent > 0 || handshaking) ||
        (can_read && has_backlog && !take_next_turn(connection)) ||
        !set_alarm(connection, current_deadline(connection).at))
        connection_close(connection, "out of memory");
}

static void abandon_session(struct connection *connection, enum fault_code code,
                            const char *message)
{
    struct fault why;
    fault_set(&why, code, "%s", message);
    connection->protocol->abandon(connection->session, &why);
    connection->activity.moved = connection->activity.started = clock_ms();
    update_events(connection);
}

static void acknowledge_now(const struct connection *connection)
{
    /* Otherwise the peer's next small write waits 40 ms for our delayed acknowledgement. */
    if (connection->protocol->wants_quick_ack && !is_sending(connection) &&
        connection->peer.arrival.from.any.sa_family != AF_UNIX)
        setsockopt(connection->peer.transport.fd, IPPROTO_TCP, TCP_QUICKACK, &(int){1},
                   sizeof(int));
}

static void take_input(struct connection *connection, const uint8_t *data, size_t size)
{
    size_t fed = feed_session(connection, data, size);
    if (connection->session->state != SESSION_CLOSING &&
        !buffer_append(&connection->backlog, data + fed, size - fed)) {
        connection_close(connection, "out of memory");
        return;
    }
    acknowledge_now(connection);
    update_events(connection);
}

/* False, with the connection untouched, if there was nothing to read. */
static bool receive(struct connection *connection)
{
    struct peer *peer = &connection->peer;
    size_t room = budget_is_tight(peer->env.budget) ? TRANSPORT_READ_MIN : WORKER_READ_MAX;
    size_t size;
    enum transport_result result =
        transport_read(&peer->transport, peer->worker->input, room, &size);
    if (result == TRANSPORT_BLOCKED)
        return false;
    if (!connection->session) {
        if (result != TRANSPORT_OK)
            connection_close(connection, NULL);
    } else if (result == TRANSPORT_OK) {
        take_input(connection, peer->worker->input, size);
    } else if (result == TRANSPORT_ENDED) {
        connection->input_ended = true;
        abandon_session(connection, FAULT_BAD_REQUEST,
                        "the connection ended before the request did");
    } else {
        if (peer->transport.is_tls_error)
            peer_log(peer, LOG_LEVEL_INFO, "tls-error", peer->transport.problem);
        connection_close(connection, peer->transport.problem);
    }
    return true;
}

static void on_socket_event(evutil_socket_t fd, short what, void *arg)
{
    struct connection *connection = arg;
    (void)fd;
    bool reading = (what & EV_READ) || (connection->peer.transport.read_needs_write &&
                                        event_pending(connection->readable, EV_READ, NULL));
    if (reading && connection->session && (!can_feed(connection) || connection->backlog.size > 0)) {
        /* It was left on during a short wait. */
        event_del(connection->readable);
        reading = false;
    }
    if (!(reading && receive(connection)) && connection->session)
        update_events(connection);
}

static void on_next_turn(evutil_socket_t fd, short what, void *arg)
{
    struct connection *connection = arg;
    (void)fd;
    (void)what;
    if (connection->close_deferred)
        return;
    if (connection->resume_asked) {
        connection->resume_asked = false;
        if (connection->session->state == SESSION_WAITING)
            connection->protocol->resume(connection->session);
        connection->activity.moved = connection->activity.started = clock_ms();
    }
    feed_backlog(connection);
    update_events(connection);
}

static void on_alarm(evutil_socket_t fd, short what, void *arg)
{
    struct connection *connection = arg;
    (void)fd;
    (void)what;
    connection->alarm_at = DEADLINE_NEVER;
    if (!connection->session || connection->close_deferred) {
        connection_close(connection, connection->close_deferred);
        return;
    }
    struct deadline deadline = current_deadline(connection);
    uint64_t now = clock_ms();
    if (deadline.at > now) {
        update_events(connection);
    } else if (is_leaving(connection)) {
        if (receive(connection))
            return;
        connection->needs_linger = now - connection->activity.moved < deadline_grace(PROTOCOL_LINE);
        close_gracefully(connection);
    } else if (is_sending(connection)) {
        peer_log(&connection->peer, LOG_LEVEL_INFO, "timeout", deadline.message);
        connection_close(connection, deadline.message);
    } else {
        abandon_session(connection, FAULT_TIMEOUT, deadline.message);
    }
}

static void wake_connection(struct session_env *env)
{
    struct connection *connection = connection_of(env);
    connection->resume_asked = true;
    /* The loop has just polled, if this is a signature. */
    bool at_once = connection->peer.awaits_signature;
    connection->peer.awaits_signature = false;
    if (at_once || !take_next_turn(connection))
        event_active(connection->next_turn, EV_TIMEOUT, 0);
}

static void on_job_done(struct queue_entry *entry)
{
    struct connection *connection = CONTAINER_OF(entry, struct connection, peer.job.entry);
    void (*done)(void *arg) = connection->peer.job_done;
    connection->peer.job_done = NULL;
    done(connection->peer.job.arg);
    if (connection->close_deferred)
        connection_close(connection, connection->close_deferred);
}

static const struct session_env_calls calls = {
    .admit = peer_admit,
    .complete = peer_complete,
    .complete_mail = peer_complete_mail,
    .discard = peer_discard,
    .authenticate = peer_authenticate,
    .stats = peer_stats,
    .metrics = peer_metrics,
    .wake = wake_connection,
};

struct connection *connection_new(struct worker *worker, const struct arrival *arrival)
{
    struct connection *connection = calloc(1, sizeof *connection);
    if (!connection)
        return NULL;
    connection->peer.env = (struct session_env){
        .calls = &calls, .base = worker->base, .budget = &worker->server->budget};
    connection->peer.worker = worker;
    connection->peer.arrival = *arrival;
    connection->peer.transport.fd = arrival->fd;
    connection->peer.job.queue = &worker->queue;
    connection->peer.job.entry.handle = on_job_done;
    connection->protocol = protocols[arrival->protocol];
    connection->alarm_at = DEADLINE_NEVER;
    worker->shard->connections++;
    worker->server->stats.open[arrival->protocol]++;
    return connection;
}

static bool setup(struct connection *connection)
{
    struct peer *peer = &connection->peer;
    struct worker *worker = peer->worker;
    int fd = peer->arrival.fd;
    if (!worker_config_refresh(worker))
        return false;
    const struct config *config = worker->worker_config->config;
    if (!transport_open(&peer->transport, fd,
                        config->listener_of[peer->arrival.socket]->tls.context))
        return false;
    connection->output = evbuffer_new();
    connection->readable =
        event_new(worker->base, fd, EV_READ | EV_PERSIST, on_socket_event, connection);
    connection->writable =
        event_new(worker->base, fd, EV_WRITE | EV_PERSIST, on_socket_event, connection);
    connection->alarm = evtimer_new(worker->base, on_alarm, connection);
    connection->next_turn = evtimer_new(worker->base, on_next_turn, connection);
    if (connection->output && connection->readable && connection->writable && connection->alarm &&
        connection->next_turn)
        connection->session = connection->protocol->open(&peer->env, connection->output);
    return connection->session != NULL;
}

void connection_start(struct connection *connection)
{
    struct peer *peer = &connection->peer;
    LIST_INSERT_HEAD(&peer->worker->connections, connection, siblings);
    peer_log(peer, LOG_LEVEL_DEBUG, "connect", NULL);
    peer->env.draining = peer->worker->draining_since != 0;
    connection->activity.moved = connection->activity.started = clock_ms();
    if (setup(connection))
        update_events(connection);
    else
        connection_close(connection, "out of memory");
}

void connection_drain(struct connection *connection)
{
    connection->peer.env.draining = true;
    if (connection->session && !connection->close_deferred)
        update_events(connection);
}
