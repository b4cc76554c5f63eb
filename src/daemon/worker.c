#include "daemon/worker.h"

#include <errno.h>
#include <stdlib.h>

#include "daemon/net/connection.h"
#include "util/clock.h"

bool worker_config_refresh(struct worker *worker)
{
    struct worker_config *current = worker->worker_config;
    if (current && current->config == worker->server->config)
        return true;
    struct worker_config *next = calloc(1, sizeof *next);
    if (!next)
        return false;
    next->references = 1;
    next->serial = current ? current->serial + 1 : 1;
    next->config = server_acquire(worker->server);
    next->crypto = cbind_context_new(NULL);
    next->key_link = key_link_new(worker->base, next->config);
    const struct dns_config *dns = &next->config->dns;
    struct fault fault;
    if (dns->enable)
        next->resolver = resolver_new(worker->base, &dns->options, &fault);
    if (!next->crypto || !next->key_link || (dns->enable && !next->resolver)) {
        worker_config_unref(next);
        return false;
    }
    worker_config_unref(current);
    worker->worker_config = next;
    return true;
}

void worker_config_unref(struct worker_config *worker_config)
{
    if (!worker_config || --worker_config->references > 0)
        return;
    key_link_free(worker_config->key_link);
    resolver_free(worker_config->resolver);
    cbind_context_free(worker_config->crypto);
    config_unref(worker_config->config);
    free(worker_config);
}

static void on_woken(struct message_queue *queue)
{
    struct worker *worker = CONTAINER_OF(queue, struct worker, queue);
    enum server_phase phase = worker->server->phase;
    worker->answered = true;
    /* On failure each request tries again, and is refused until it works. */
    worker_config_refresh(worker);
    if (phase == SERVER_RUNNING || (phase == SERVER_DRAINING && worker->draining_since))
        return;
    worker->draining_since = clock_ms();
    struct connection *next = LIST_FIRST(&worker->connections);
    while (next) {
        struct connection *connection = next;
        next = LIST_NEXT(connection, siblings);
        if (phase == SERVER_DRAINING)
            connection_drain(connection);
        else
            connection_close(connection, "the daemon stops");
    }
    /* Work on another thread keeps its connection open, and wakes us again when it is done. */
    if (phase == SERVER_STOPPING && LIST_EMPTY(&worker->connections))
        event_base_loopbreak(worker->base);
}

static void *run_loop(void *arg)
{
    struct worker *worker = arg;
    if (event_base_dispatch(worker->base) != 0) {
        /* Its clients would hang for ever; a supervisor restarts a daemon that has gone. */
        log_event(LOG_LEVEL_ERROR, "fatal", "message", "a worker's event loop failed", NULL);
        log_stop();
        abort();
    }
    return NULL;
}

static struct event_base *new_base(void)
{
    struct event_config *options = event_config_new();
    if (!options)
        return NULL;
    event_config_set_flag(options, EVENT_BASE_FLAG_NOLOCK | EVENT_BASE_FLAG_IGNORE_ENV);
    struct event_base *base = event_base_new_with_config(options);
    event_config_free(options);
    return base;
}

static void worker_free(struct worker *worker)
{
    worker_config_unref(worker->worker_config);
    if (worker->base) {
        message_queue_close(&worker->queue);
        event_base_free(worker->base);
    }
    free(worker);
}

struct worker *worker_start(struct server *server, size_t index)
{
    struct worker *worker = calloc(1, sizeof *worker);
    if (!worker)
        return NULL;
    worker->server = server;
    worker->shard = &server->stats.shards[index];
    worker->answered = true;
    worker->base = new_base();
    bool ready = worker->base && message_queue_open(&worker->queue, worker->base, on_woken) &&
                 worker_config_refresh(worker);
    int error = ready ? pthread_create(&worker->thread, NULL, run_loop, worker) : errno;
    if (ready && error == 0)
        return worker;
    worker_free(worker);
    errno = error;
    return NULL;
}

static void start_connection(struct queue_entry *entry)
{
    connection_start(CONTAINER_OF(entry, struct connection, entry));
}

bool worker_hand_over(struct worker *worker, const struct arrival *arrival)
{
    struct connection *connection = connection_new(worker, arrival);
    if (!connection)
        return false;
    connection->entry.handle = start_connection;
    message_queue_post(&worker->queue, &connection->entry);
    return true;
}

void worker_notify(struct worker *worker)
{
    message_queue_wake(&worker->queue);
}

void worker_finish(struct worker *worker)
{
    worker_notify(worker);
    pthread_join(worker->thread, NULL);
    worker_free(worker);
}
