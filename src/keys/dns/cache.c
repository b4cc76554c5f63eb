#include "keys/dns/cache.h"

#include <search.h>
#include <stdlib.h>
#include <string.h>

#include "util/macros.h"

struct cache_entry {
    TAILQ_ENTRY(cache_entry) link;
    int64_t expires;
    cbind_key *key;
    cbind_key_state state;
    char name[]; /* the tree points here */
};

static int compare_names(const void *a, const void *b)
{
    return strcmp(a, b);
}

static struct cache_entry *find_entry(const struct key_cache *cache, const char *name)
{
    char **node = tfind(name, &cache->by_name, compare_names);
    return node ? CONTAINER_OF(*node, struct cache_entry, name) : NULL;
}

static void drop(struct key_cache *cache, struct cache_entry *entry)
{
    tdelete(entry->name, &cache->by_name, compare_names);
    TAILQ_REMOVE(&cache->by_use, entry, link);
    cache->count--;
    cbind_key_free(entry->key);
    free(entry);
}

void key_cache_init(struct key_cache *cache, size_t capacity)
{
    *cache = (struct key_cache){.capacity = capacity};
    TAILQ_INIT(&cache->by_use);
}

void key_cache_clear(struct key_cache *cache)
{
    struct cache_entry *next = NULL;
    for (struct cache_entry *entry = TAILQ_FIRST(&cache->by_use); entry; entry = next) {
        next = TAILQ_NEXT(entry, link);
        drop(cache, entry);
    }
}

void key_cache_put(struct key_cache *cache, const char *name, cbind_key_state state,
                   const cbind_key *key, int64_t expires)
{
    struct cache_entry *old = find_entry(cache, name);
    if (!old && cache->count == cache->capacity)
        old = TAILQ_FIRST(&cache->by_use);
    if (old)
        drop(cache, old);

    size_t name_size = strlen(name) + 1;
    struct cache_entry *entry = malloc(sizeof *entry + name_size);
    if (!entry)
        return;
    memcpy(entry->name, name, name_size);
    if (!tsearch(entry->name, &cache->by_name, compare_names)) {
        free(entry);
        return;
    }
    entry->expires = expires;
    entry->key = key ? cbind_key_ref(key) : NULL;
    entry->state = state;
    TAILQ_INSERT_TAIL(&cache->by_use, entry, link);
    cache->count++;
}

bool key_cache_get(struct key_cache *cache, const char *name, int64_t now, cbind_key_state *state,
                   const cbind_key **key)
{
    struct cache_entry *entry = find_entry(cache, name);
    if (!entry)
        return false;
    if (now >= entry->expires) {
        drop(cache, entry);
        return false;
    }
    TAILQ_REMOVE(&cache->by_use, entry, link);
    TAILQ_INSERT_TAIL(&cache->by_use, entry, link);
    *state = entry->state;
    *key = entry->key;
    return true;
}
