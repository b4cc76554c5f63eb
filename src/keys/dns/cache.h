/* What DNS said about keys, until it expires. When full, the least recently used entry goes. */
#ifndef KEYS_DNS_CACHE_H
#define KEYS_DNS_CACHE_H

#include <sys/queue.h>

#include "lib/cbind.h"

struct cache_entry;

/* Times are milliseconds on any clock that never goes back. */
struct key_cache {
    void *by_name; /* a search tree: strangers choose the names, and could flood a hash */
    TAILQ_HEAD(, cache_entry) by_use;
    size_t count;
    size_t capacity;
};

/* The capacity is at least 1. */
void key_cache_init(struct key_cache *cache, size_t capacity);
void key_cache_clear(struct key_cache *cache);

/* Replaces the name's entry, and takes a reference to any key. Without memory it keeps nothing. */
void key_cache_put(struct key_cache *cache, const char *name, cbind_key_state state,
                   const cbind_key *key, int64_t expires);
/* False for a missing or expired name. *key, which may be NULL, is borrowed until the next call. */
bool key_cache_get(struct key_cache *cache, const char *name, int64_t now, cbind_key_state *state,
                   const cbind_key **key);

#endif
