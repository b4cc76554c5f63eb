/*
 * Each query has a c-ares channel of its own. A shared channel can cancel no single query, and it
 * keeps one source port for as long as any query is open, which helps a forger of replies.
 */
#include "keys/dns/query.h"

#include <ares.h>
#include <arpa/nameser.h>
#include <openssl/rand.h>
#include <pthread.h>
#include <stdlib.h>
#include <string.h>
#include <sys/queue.h>

#include "keys/dns/answer.h"

#define DEFAULT_TIMEOUT_MS 5000
#define EDNS_SIZE 1232 /* crosses any IPv6 path unfragmented; longer replies come over TCP */
#define TRIES 4

struct socket_watch {
    LIST_ENTRY(socket_watch) link;
    struct event *event;
};

struct query {
    struct event_base *base;
    const struct record_name *name;
    ares_channel channel;
    LIST_HEAD(, socket_watch) watches;
    struct event *retry;
    struct event *end; /* the deadline, brought forward once there is a record */
    unsigned timeout_ms;
    bool answered;
    struct record record;
    query_done_fn done;
    void *arg;
};

/* The result is reported from an event of its own, since c-ares cannot be freed inside a call. */
static void mark_answered(struct query *query)
{
    query->answered = true;
    event_active(query->end, EV_TIMEOUT, 0);
}

static void fail(struct query *query, int status)
{
    if (query->answered)
        return;
    /* c-ares gives this status also when each server answers SERVFAIL or REFUSED. */
    const char *reason = status == ARES_ECONNREFUSED
                             ? "each name server is unreachable, refuses, or reports a failure"
                             : ares_strerror(status);
    record_without_key(&query->record, RECORD_FAILED, "%s", reason);
    mark_answered(query);
}

static void on_reply(void *arg, int status, int timeouts, unsigned char *bytes, int size)
{
    struct query *query = arg;
    (void)timeouts;
    if (status != ARES_SUCCESS) {
        fail(query, status);
    } else if (!query->answered) {
        answer_parse(&query->record, query->name, bytes, (size_t)size);
        mark_answered(query);
    }
}

static void on_end(evutil_socket_t fd, short what, void *arg)
{
    struct query *query = arg;
    (void)fd;
    (void)what;
    if (!query->answered)
        record_without_key(&query->record, RECORD_FAILED, "no name server answered within %u ms",
                           query->timeout_ms);
    query->answered = true;
    event_del(query->end);
    query->done(query->arg, &query->record);
}

static void plan_retry(struct query *query)
{
    struct timeval wait;
    if (ares_timeout(query->channel, NULL, &wait) && event_add(query->retry, &wait) != 0)
        fail(query, ARES_ENOMEM);
}

static void on_socket_or_retry(evutil_socket_t fd, short what, void *arg)
{
    struct query *query = arg;
    ares_process_fd(query->channel, what & EV_READ ? fd : ARES_SOCKET_BAD,
                    what & EV_WRITE ? fd : ARES_SOCKET_BAD);
    plan_retry(query);
}

static void unwatch(struct query *query, ares_socket_t fd)
{
    struct socket_watch *watch = NULL;
    LIST_FOREACH (watch, &query->watches, link) {
        if (event_get_fd(watch->event) == fd) {
            LIST_REMOVE(watch, link);
            event_free(watch->event);
            free(watch);
            return;
        }
    }
}

static void on_socket_state(void *arg, ares_socket_t fd, int readable, int writable)
{
    struct query *query = arg;
    unwatch(query, fd);
    if (!readable && !writable)
        return;
    short what = (short)(EV_PERSIST | (readable ? EV_READ : 0) | (writable ? EV_WRITE : 0));
    struct socket_watch *watch = malloc(sizeof *watch);
    if (watch)
        watch->event = event_new(query->base, fd, what, on_socket_or_retry, query);
    if (!watch || !watch->event) {
        free(watch);
        fail(query, ARES_ENOMEM);
        return;
    }
    LIST_INSERT_HEAD(&query->watches, watch, link);
    if (event_add(watch->event, NULL) != 0)
        fail(query, ARES_ENOMEM);
}

static int set_servers(ares_channel channel, const struct resolver_options *options)
{
    struct ares_addr_port_node nodes[RESOLVER_SERVERS_MAX] = {0};
    for (size_t i = 0; i < options->server_count; i++) {
        const struct address *server = &options->servers[i];
        struct ares_addr_port_node *node = &nodes[i];
        node->next = i + 1 < options->server_count ? node + 1 : NULL;
        node->family = server->any.sa_family;
        if (node->family == AF_INET)
            node->addr.addr4 = server->v4.sin_addr;
        else
            memcpy(&node->addr.addr6, &server->v6.sin6_addr, sizeof node->addr.addr6);
        node->udp_port =
            ntohs(node->family == AF_INET ? server->v4.sin_port : server->v6.sin6_port);
        node->tcp_port = node->udp_port;
    }
    return ares_set_servers_ports(channel, nodes);
}

/* A failure here comes back from ares_init_options. */
static void start_library(void)
{
    ares_library_init(ARES_LIB_INIT_ALL);
}

static int open_channel(struct query *query, const struct resolver_options *options)
{
    static pthread_once_t once = PTHREAD_ONCE_INIT;
    pthread_once(&once, start_library);
    /* The first wait is short enough for every server to be tried before the deadline. */
    size_t first_wait = query->timeout_ms / (options->server_count + TRIES);
    struct ares_options settings = {
        .flags = ARES_FLAG_EDNS,
        .ednspsz = EDNS_SIZE,
        .timeout = (int)first_wait + 1,
        .tries = TRIES,
        .lookups = "b",
        .sock_state_cb = on_socket_state,
        .sock_state_cb_data = query,
    };
    int status = ares_init_options(&query->channel, &settings,
                                   ARES_OPT_FLAGS | ARES_OPT_EDNSPSZ | ARES_OPT_TIMEOUTMS |
                                       ARES_OPT_TRIES | ARES_OPT_LOOKUPS | ARES_OPT_SOCK_STATE_CB);
    if (status != ARES_SUCCESS || options->server_count == 0)
        return status;
    return set_servers(query->channel, options);
}

/* The name goes out as it is, with no search domain, under an id that is surely random. */
static int send_question(struct query *query)
{
    unsigned short id = 0;
    if (RAND_bytes((unsigned char *)&id, sizeof id) != 1)
        return ARES_EBADQUERY;
    unsigned char *question = NULL;
    int size = 0;
    int status = ares_create_query(query->name->owner, ns_c_in, ns_t_txt, id, 1, &question, &size,
                                   EDNS_SIZE);
    if (status != ARES_SUCCESS)
        return status;
    ares_send(query->channel, question, size, on_reply, query);
    ares_free_string(question);
    plan_retry(query);
    return ARES_SUCCESS;
}

struct query *query_start(struct event_base *base, const struct resolver_options *options,
                          const struct record_name *name, query_done_fn done, void *arg)
{
    struct query *query = malloc(sizeof *query);
    if (!query)
        return NULL;
    *query = (struct query){
        .base = base,
        .name = name,
        .retry = evtimer_new(base, on_socket_or_retry, query),
        .end = evtimer_new(base, on_end, query),
        .timeout_ms = options->timeout_ms ? options->timeout_ms : DEFAULT_TIMEOUT_MS,
        .done = done,
        .arg = arg,
    };
    struct timeval deadline = {query->timeout_ms / 1000, query->timeout_ms % 1000 * 1000};
    if (!query->retry || !query->end || event_add(query->end, &deadline) != 0) {
        query_free(query);
        return NULL;
    }
    int status = open_channel(query, options);
    if (status == ARES_SUCCESS)
        status = send_question(query);
    /* RFC 7686: c-ares keeps .onion names out of DNS. */
    if (status == ARES_ENOTFOUND) {
        record_without_key(&query->record, RECORD_ABSENT, "such a name is never in DNS");
        mark_answered(query);
    } else if (status != ARES_SUCCESS) {
        fail(query, status);
    }
    return query;
}

void query_free(struct query *query)
{
    if (!query)
        return;
    query->answered = true;
    if (query->channel)
        ares_destroy(query->channel); /* closes its sockets, which ends their watches */
    if (query->retry)
        event_free(query->retry);
    if (query->end)
        event_free(query->end);
    cbind_key_free(query->record.key);
    free(query);
}

static void stop_loop(void *base, const struct record *record)
{
    (void)record;
    event_base_loopbreak(base);
}

void query_and_wait(const struct resolver_options *options, const struct record_name *name,
                    struct record *record)
{
    *record = (struct record){0};
    struct event_base *base = event_base_new();
    struct query *query = base ? query_start(base, options, name, stop_loop, base) : NULL;
    if (query && event_base_dispatch(base) == 0) {
        *record = query->record;
        query->record.key = NULL;
    } else {
        record_without_key(record, RECORD_FAILED, "no memory or descriptor is free");
    }
    query_free(query);
    if (base)
        event_base_free(base);
}
