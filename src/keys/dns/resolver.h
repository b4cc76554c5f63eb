/*
 * Key look-ups in DNS, on one event loop, with a bounded cache. It serves that loop's thread.
 * Requests for one name share one look-up, which tries the servers in order.
 */
#ifndef KEYS_DNS_RESOLVER_H
#define KEYS_DNS_RESOLVER_H

#include <event2/event.h>

#include "util/address.h"
#include "util/fault.h"

#define RESOLVER_SERVERS_MAX 8
#define RESOLVER_LOOKUPS_MAX 128 /* names in flight; one more is a temperror at once */

/* Zero selects each default. Plain data, so two zeroed and filled sets compare with memcmp. */
struct resolver_options {
    struct address servers[RESOLVER_SERVERS_MAX]; /* none: those of resolv.conf */
    size_t server_count;
    unsigned timeout_ms;   /* deadline of a look-up: 5,000 */
    size_t cache_entries;  /* 10,000 */
    unsigned max_ttl;      /* seconds that a key is kept at most: 3,600 */
    unsigned negative_ttl; /* seconds that absence is kept at most: 300 */
};

/* Reads "192.0.2.53", "127.0.0.1:5353", "::1" or "[::1]:5353". */
bool resolver_options_add_server(struct resolver_options *options, const char *text,
                                 struct fault *fault);

struct resolver;

struct resolver *resolver_new(struct event_base *base, const struct resolver_options *options,
                              struct fault *fault);
/* Free every search on it first. It may be called from a search's callback. Accepts NULL. */
void resolver_free(struct resolver *resolver);

#endif
