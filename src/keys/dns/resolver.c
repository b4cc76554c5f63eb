#include "keys/dns/resolver.h"

#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <time.h>

#include "keys/dns/cache.h"
#include "keys/dns/query.h"
#include "keys/dns/waiter.h"
#include "util/log.h"

#define DEFAULT_CACHE_ENTRIES 10000
#define DEFAULT_MAX_TTL 3600
#define DEFAULT_NEGATIVE_TTL 300
#define DNS_PORT 53

/* A query in flight and all who wait for it. It outlasts them, so that the cache is filled. */
struct lookup {
    LIST_ENTRY(lookup) link;
    struct resolver *resolver;
    struct record_name name;
    struct query *query;
    LIST_HEAD(, key_waiter) waiters;
};

struct resolver {
    struct event_base *base;
    struct resolver_options options;
    struct key_cache cache;
    LIST_HEAD(, lookup) lookups;
    size_t lookup_count;
};

static bool read_server(const char *text, struct address *server)
{
    struct fault unwanted;
    if (address_from_host(text, DNS_PORT, server, &unwanted))
        return true;
    char with_scheme[ADDRESS_TEXT_MAX];
    struct address_parts parts;
    return (size_t)snprintf(with_scheme, sizeof with_scheme, "tcp:%s", text) < sizeof with_scheme &&
           address_split(with_scheme, &parts, &unwanted) &&
           address_from_host(parts.host, parts.port, server, &unwanted);
}

bool resolver_options_add_server(struct resolver_options *options, const char *text,
                                 struct fault *fault)
{
    if (options->server_count == RESOLVER_SERVERS_MAX)
        return fault_set(fault, FAULT_TOO_LARGE, "there may be at most %d name servers",
                         RESOLVER_SERVERS_MAX);
    if (!read_server(text, &options->servers[options->server_count]))
        return fault_set(fault, FAULT_BAD_REQUEST,
                         "\"%s\" is not a name server's numeric address, such as 192.0.2.53, "
                         "127.0.0.1:5353, ::1 or [::1]:5353",
                         text);
    options->server_count++;
    return true;
}

struct resolver *resolver_new(struct event_base *base, const struct resolver_options *options,
                              struct fault *fault)
{
    struct resolver *resolver = malloc(sizeof *resolver);
    if (!resolver) {
        fault_no_memory(fault);
        return NULL;
    }
    *resolver = (struct resolver){.base = base, .options = *options};
    if (options->max_ttl == 0)
        resolver->options.max_ttl = DEFAULT_MAX_TTL;
    if (options->negative_ttl == 0)
        resolver->options.negative_ttl = DEFAULT_NEGATIVE_TTL;
    key_cache_init(&resolver->cache,
                   options->cache_entries ? options->cache_entries : DEFAULT_CACHE_ENTRIES);
    return resolver;
}

static void lookup_free(struct lookup *lookup)
{
    LIST_REMOVE(lookup, link);
    lookup->resolver->lookup_count--;
    query_free(lookup->query);
    free(lookup);
}

void resolver_free(struct resolver *resolver)
{
    if (!resolver)
        return;
    struct lookup *next = NULL;
    for (struct lookup *lookup = LIST_FIRST(&resolver->lookups); lookup; lookup = next) {
        next = LIST_NEXT(lookup, link);
        lookup_free(lookup);
    }
    key_cache_clear(&resolver->cache);
    free(resolver);
}

struct event_base *resolver_base(const struct resolver *resolver)
{
    return resolver->base;
}

/* This clock runs on while the machine sleeps, as a TTL does. */
static int64_t now_ms(void)
{
    struct timespec now;
    clock_gettime(CLOCK_BOOTTIME, &now);
    return (int64_t)now.tv_sec * 1000 + now.tv_nsec / 1000000;
}

static void remember(struct resolver *resolver, const char *owner, const struct record *record)
{
    cbind_key_state state = record_key_state(record);
    if (state == CBIND_KEY_TEMPERROR || record->ttl == 0)
        return;
    const struct resolver_options *options = &resolver->options;
    unsigned longest = state == CBIND_KEY_UNKNOWN ? options->negative_ttl : options->max_ttl;
    int64_t seconds = (int64_t)smaller(record->ttl, longest);
    key_cache_put(&resolver->cache, owner, state, record->key, now_ms() + seconds * 1000);
}

static void give(struct key_waiter *waiter, cbind_key_state state, const cbind_key *key)
{
    waiter->waiting = false;
    waiter->state = state;
    waiter->key = key ? cbind_key_ref(key) : NULL;
}

static void on_record(void *arg, const struct record *record)
{
    struct lookup *lookup = arg;
    log_event(LOG_LEVEL_DEBUG, "dns", "name", lookup->name.owner, "problem",
              record->key ? NULL : record->reason, NULL);
    remember(lookup->resolver, lookup->name.owner, record);
    struct key_waiter *waiter = NULL;
    LIST_FOREACH (waiter, &lookup->waiters, link) {
        give(waiter, record_key_state(record), record->key);
        waiter->answered(waiter);
    }
    lookup_free(lookup);
}

static struct lookup *join_or_start(struct resolver *resolver, const struct record_name *name)
{
    struct lookup *lookup = NULL;
    LIST_FOREACH (lookup, &resolver->lookups, link) {
        if (strcmp(lookup->name.owner, name->owner) == 0)
            return lookup;
    }
    lookup = resolver->lookup_count < RESOLVER_LOOKUPS_MAX ? malloc(sizeof *lookup) : NULL;
    if (!lookup)
        return NULL;
    *lookup = (struct lookup){.resolver = resolver, .name = *name};
    lookup->query =
        query_start(resolver->base, &resolver->options, &lookup->name, on_record, lookup);
    if (!lookup->query) {
        free(lookup);
        return NULL;
    }
    LIST_INSERT_HEAD(&resolver->lookups, lookup, link);
    resolver->lookup_count++;
    return lookup;
}

void resolver_ask(struct resolver *resolver, const char *signer, const char *name,
                  struct key_waiter *waiter)
{
    struct record_name record_name;
    struct fault unwanted;
    cbind_key_state state = CBIND_KEY_UNKNOWN;
    const cbind_key *key = NULL;
    if (!record_name_set(&record_name, signer, name, &unwanted) ||
        key_cache_get(&resolver->cache, record_name.owner, now_ms(), &state, &key)) {
        give(waiter, state, key);
        return;
    }
    struct lookup *lookup = join_or_start(resolver, &record_name);
    if (!lookup) {
        give(waiter, CBIND_KEY_TEMPERROR, NULL);
        return;
    }
    waiter->waiting = true;
    waiter->state = CBIND_KEY_TEMPERROR;
    LIST_INSERT_HEAD(&lookup->waiters, waiter, link);
}

void key_waiter_release(struct key_waiter *waiter)
{
    if (waiter->waiting)
        LIST_REMOVE(waiter, link);
    cbind_key_free(waiter->key);
}
