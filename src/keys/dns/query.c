/*
 * Each attempt of each query has a c-ares channel of its own. A shared channel can cancel no single
 * query, and it keeps one source port for as long as any query is open, which helps a forger of
 * replies (RFC 5452, section 9.2). And when c-ares 1.34 asks again by itself, it no longer takes
 * the reply to the first question, so a slow server is never heard.
 */
#include "keys/dns/query.h"

#include <ares.h>
#include <arpa/inet.h>
#include <arpa/nameser.h>
#include <openssl/rand.h>
#include <pthread.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/queue.h>

#include "keys/dns/resolv_conf.h"

#define DEFAULT_TIMEOUT_MS 5000
#define EDNS_SIZE 1232 /* crosses any IPv6 path unfragmented; longer replies come over TCP */
#define TRIES 4 /* of each server that fails at once; silence leads to another attempt instead */
#define EXTRA_ATTEMPTS 2 /* beyond one for each server */

/* c-ares 1.28 deprecates the calls that take a message as bytes. */
#define HAS_DNS_RECORDS (ARES_VERSION >= 0x011c00)

struct socket_watch {
    LIST_ENTRY(socket_watch) link;
    struct event *event;
};

struct query {
    struct event_base *base;
    const struct record_name *name;
    struct resolver_options options;
    ares_channel channels[RESOLVER_SERVERS_MAX + EXTRA_ATTEMPTS];
    size_t attempts;
    LIST_HEAD(, socket_watch) watches;
    struct event *retry;
    struct event *end; /* the deadline, brought forward once there is a record */
    unsigned timeout_ms;
    bool answered;
    struct record record;
    struct buffer *served; /* may be NULL */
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
    /* RFC 7686: c-ares keeps .onion names out of DNS. */
    if (status == ARES_ENOTFOUND)
        record_without_key(&query->record, RECORD_ABSENT, "such a name is never in DNS");
    /* c-ares gives this status also when each server answers SERVFAIL or REFUSED. */
    else if (status == ARES_ECONNREFUSED)
        record_without_key(&query->record, RECORD_FAILED,
                           "each name server is unreachable, refuses, or reports a failure");
    else
        record_without_key(&query->record, RECORD_FAILED, "%s", ares_strerror(status));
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
        if (query->served && !answer_format(query->served, query->name, bytes, (size_t)size))
            buffer_release(query->served);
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

/* A channel ignores a socket that is not its own. */
static void on_socket(evutil_socket_t fd, short what, void *arg)
{
    struct query *query = arg;
    for (size_t i = 0; i < query->attempts; i++)
        ares_process_fd(query->channels[i], what & EV_READ ? fd : ARES_SOCKET_BAD,
                        what & EV_WRITE ? fd : ARES_SOCKET_BAD);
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
        watch->event = event_new(query->base, fd, what, on_socket, query);
    if (!watch || !watch->event) {
        free(watch);
        fail(query, ARES_ENOMEM);
        return;
    }
    LIST_INSERT_HEAD(&query->watches, watch, link);
    if (event_add(watch->event, NULL) != 0)
        fail(query, ARES_ENOMEM);
}

/*
 * rotate_servers moves the channel's first name server to the end. send_question sends the name as
 * it is, with no search domain, under a random id.
 */
#if HAS_DNS_RECORDS

static int rotate_servers(ares_channel channel)
{
    char *list = ares_get_servers_csv(channel);
    const char *comma = list ? strchr(list, ',') : NULL;
    char *rotated = NULL;
    int status = list ? ARES_SUCCESS : ARES_ENOMEM;
    if (comma && asprintf(&rotated, "%s,%.*s", comma + 1, (int)(comma - list), list) < 0) {
        status = ARES_ENOMEM;
    } else if (comma) {
        /* In a list that is only reordered, c-ares would keep each server's place. */
        ares_set_servers_ports_csv(channel, "");
        status = ares_set_servers_ports_csv(channel, rotated);
        free(rotated);
    }
    ares_free_string(list);
    return status;
}

static void on_dns_record(void *arg, ares_status_t status, size_t timeouts,
                          const ares_dns_record_t *reply)
{
    unsigned char *bytes = NULL;
    size_t size = 0;
    if (reply)
        status = ares_dns_write(reply, &bytes, &size);
    on_reply(arg, (int)status, (int)timeouts, bytes, (int)size);
    ares_free_string(bytes);
}

static int send_question(struct query *query, ares_channel channel)
{
    /* It reports a failure through the callback. */
    ares_query_dnsrec(channel, query->name->owner, ARES_CLASS_IN, ARES_REC_TYPE_TXT, on_dns_record,
                      query, NULL);
    return ARES_SUCCESS;
}

#else

static int rotate_servers(ares_channel channel)
{
    struct ares_addr_port_node *first = NULL;
    int status = ares_get_servers_ports(channel, &first);
    if (status == ARES_SUCCESS && first && first->next) {
        struct ares_addr_port_node *last = first;
        while (last->next)
            last = last->next;
        last->next = first;
        first = first->next;
        last->next->next = NULL;
        status = ares_set_servers_ports(channel, first);
    }
    ares_free_data(first);
    return status;
}

static int send_question(struct query *query, ares_channel channel)
{
    unsigned short id = 0;
    if (RAND_bytes((unsigned char *)&id, sizeof id) != 1)
        return ARES_EBADQUERY;
    unsigned char *question = NULL;
    int size = 0;
    int status = ares_create_query(query->name->owner, ns_c_in, ns_t_txt, id, 1, &question, &size,
                                   EDNS_SIZE);
    if (status == ARES_SUCCESS)
        ares_send(channel, question, size, on_reply, query);
    ares_free_string(question);
    return status;
}

#endif

static int set_servers(ares_channel channel, const struct resolver_options *options)
{
    char list[RESOLVER_SERVERS_MAX * (INET6_ADDRSTRLEN + sizeof ",[]:65535")];
    size_t size = 0;
    for (size_t i = 0; i < options->server_count; i++) {
        const struct address *server = &options->servers[i];
        bool is_v4 = server->any.sa_family == AF_INET;
        char host[INET6_ADDRSTRLEN];
        inet_ntop(server->any.sa_family,
                  is_v4 ? (const void *)&server->v4.sin_addr : &server->v6.sin6_addr, host,
                  sizeof host);
        size += (size_t)snprintf(list + size, sizeof list - size, is_v4 ? "%s%s:%u" : "%s[%s]:%u",
                                 i > 0 ? "," : "", host,
                                 ntohs(is_v4 ? server->v4.sin_port : server->v6.sin6_port));
    }
    return ares_set_servers_ports_csv(channel, list);
}

/* A failure here comes back from ares_init_options. */
static void start_library(void)
{
    ares_library_init(ARES_LIB_INIT_ALL);
}

static int open_channel(struct query *query, ares_channel *channel)
{
    static pthread_once_t once = PTHREAD_ONCE_INIT;
    pthread_once(&once, start_library);
    struct ares_options settings = {
        .flags = ARES_FLAG_EDNS,
        .ednspsz = EDNS_SIZE,
        .timeout = (int)query->timeout_ms * 2, /* so that our deadline comes first */
        .tries = TRIES,
        .lookups = "b",
        .sock_state_cb = on_socket_state,
        .sock_state_cb_data = query,
    };
    int given = ARES_OPT_FLAGS | ARES_OPT_EDNSPSZ | ARES_OPT_TIMEOUTMS | ARES_OPT_TRIES |
                ARES_OPT_LOOKUPS | ARES_OPT_SOCK_STATE_CB;
#ifdef ARES_OPT_MAXTIMEOUTMS
    settings.maxtimeout = settings.timeout;
    given |= ARES_OPT_MAXTIMEOUTMS;
#endif
    return ares_init_options(channel, &settings, given);
}

/* Asks, starting with the next server in turn. Earlier attempts stay open. */
static int start_attempt(struct query *query)
{
    int status = open_channel(query, &query->channels[query->attempts]);
    if (status != ARES_SUCCESS)
        return status;
    ares_channel channel = query->channels[query->attempts++];
    struct resolver_options options = query->options;
    resolv_conf_fill(&options);
    if (options.server_count > 0)
        status = set_servers(channel, &options);
    for (size_t i = 1; i < query->attempts && status == ARES_SUCCESS; i++)
        status = rotate_servers(channel);
    return status == ARES_SUCCESS ? send_question(query, channel) : status;
}

static void on_retry(evutil_socket_t fd, short what, void *arg)
{
    struct query *query = arg;
    (void)fd;
    (void)what;
    if (query->answered)
        return;
    int status = start_attempt(query);
    /* The wait is short enough for every server to be asked well before the deadline. */
    size_t servers = query->options.server_count > 0 ? query->options.server_count : 1;
    unsigned wait_ms = query->timeout_ms / (unsigned)(servers + 2 * (size_t)EXTRA_ATTEMPTS);
    struct timeval wait = {wait_ms / 1000, wait_ms % 1000 * 1000};
    if (status == ARES_SUCCESS && query->attempts < servers + EXTRA_ATTEMPTS &&
        event_add(query->retry, &wait) != 0)
        status = ARES_ENOMEM;
    if (status != ARES_SUCCESS)
        fail(query, status);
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
        .options = *options,
        .retry = evtimer_new(base, on_retry, query),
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
    on_retry(-1, 0, query);
    return query;
}

void query_free(struct query *query)
{
    if (!query)
        return;
    query->answered = true;
    for (size_t i = 0; i < query->attempts; i++)
        ares_destroy(query->channels[i]); /* closes its sockets, which ends their watches */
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
                    struct record *record, struct buffer *served)
{
    *record = (struct record){0};
    struct event_base *base = event_base_new();
    struct query *query = base ? query_start(base, options, name, stop_loop, base) : NULL;
    if (query)
        query->served = served;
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
