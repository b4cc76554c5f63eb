/* How a search gets one key from a resolver. Private to this layer. */
#ifndef KEYS_DNS_WAITER_H
#define KEYS_DNS_WAITER_H

#include <sys/queue.h>

#include "keys/dns/resolver.h"

/* Zero it, then set `answered`. */
struct key_waiter {
    /* Runs inside the resolver, so it must not call back into it. */
    void (*answered)(struct key_waiter *waiter);
    bool waiting;
    cbind_key_state state;
    cbind_key *key;
    LIST_ENTRY(key_waiter) link;
};

/* Sets the state and the key at once, or sets `waiting` and calls `answered` from the loop. */
void resolver_ask(struct resolver *resolver, const char *signer, const char *name,
                  struct key_waiter *waiter);
/* Stops waiting, and drops the key. */
void key_waiter_release(struct key_waiter *waiter);

struct event_base *resolver_base(const struct resolver *resolver);

#endif
