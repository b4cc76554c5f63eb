#include "keys/search.h"

#include <stdatomic.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "keys/dns/waiter.h"
#include "util/clock.h"
#include "util/log.h"

enum { PINNED_LOG_SLOTS = 256, PINNED_LOG_PAUSE_MS = 10 * 60 * 1000 };

struct wanted_key {
    struct key_waiter waiter;
    struct key_search *search;
    char signer[CBIND_SIGNER_MAX + 1];
    char name[CBIND_KEY_NAME_MAX + 1];
};

struct key_search {
    const cbind_keyring *ring;
    void (*done)(void *arg);
    void *arg;
    /*
     * Defers `done` until the resolver's callback has returned, because `done` may free the
     * resolver. NULL unless the search is pending.
     */
    struct event *completion;
    size_t unanswered;
    size_t count;
    struct wanted_key wanted[]; /* the keys that come from DNS */
};

static const struct wanted_key *find_wanted(const struct key_search *search, struct key_name key)
{
    for (size_t i = 0; i < search->count; i++) {
        if (strcmp(search->wanted[i].name, key.name) == 0 &&
            strcmp(search->wanted[i].signer, key.signer) == 0)
            return &search->wanted[i];
    }
    return NULL;
}

static void on_answered(struct key_waiter *waiter)
{
    struct key_search *search = CONTAINER_OF(waiter, struct wanted_key, waiter)->search;
    if (--search->unanswered == 0)
        event_active(search->completion, EV_TIMEOUT, 0);
}

static void on_completion(evutil_socket_t fd, short what, void *arg)
{
    struct key_search *search = arg;
    (void)fd;
    (void)what;
    event_free(search->completion);
    search->completion = NULL;
    search->done(search->arg);
}

static void start_key_lookup(struct key_search *search, struct resolver *resolver,
                             struct key_name key)
{
    struct wanted_key *wanted = &search->wanted[search->count++];
    *wanted = (struct wanted_key){.waiter.answered = on_answered, .search = search};
    snprintf(wanted->name, sizeof wanted->name, "%s", key.name);
    snprintf(wanted->signer, sizeof wanted->signer, "%s", key.signer);
    resolver_ask(resolver, wanted->signer, wanted->name, &wanted->waiter);
    search->unanswered += wanted->waiter.waiting;
}

/* Strangers choose what is verified, so each signer gets one line in a while. Some share a slot. */
static bool may_log_pinned(const char *signer)
{
    static _Atomic uint64_t quiet_until[PINNED_LOG_SLOTS];
    size_t hash = 0;
    while (*signer)
        hash = (hash * 31 + (uint8_t)*signer++) % PINNED_LOG_SLOTS;
    uint64_t now = clock_ms();
    uint64_t until = quiet_until[hash];
    return now >= until &&
           atomic_compare_exchange_strong(&quiet_until[hash], &until, now + PINNED_LOG_PAUSE_MS);
}

/* Tells the administrator why a partner's new key is unknown although it is in DNS. */
static void log_pinned(const cbind_keyring *ring, struct key_name key)
{
    const cbind_key *listed;
    if (cbind_keyring_find(ring, key.signer, key.name, &listed) == CBIND_KEY_UNKNOWN &&
        may_log_pinned(key.signer))
        log_event(
            LOG_LEVEL_INFO, "dns-skipped", "signer", key.signer, "key", key.name, "message",
            "DNS was not asked for this key, since the signer has others in the configuration",
            NULL);
}

bool key_source_asks_dns(const struct key_source *source, const char *signer)
{
    return source->resolver && cbind_signer_valid(signer, strlen(signer)) &&
           !(source->ring && cbind_keyring_has_signer(source->ring, signer));
}

static void look_up_unless_pinned(struct key_search *search, const struct key_source *source,
                                  struct key_name key)
{
    if (!source->resolver || !key.signer || !cbind_signer_valid(key.signer, strlen(key.signer)))
        return;
    if (source->ring && cbind_keyring_has_signer(source->ring, key.signer))
        log_pinned(source->ring, key);
    else if (!find_wanted(search, key))
        start_key_lookup(search, source->resolver, key);
}

/* With room for `count` look-ups. */
static struct key_search *new_search(const struct key_source *source, size_t count,
                                     void (*done)(void *arg), void *arg)
{
    struct key_search *search = malloc(sizeof *search + count * sizeof *search->wanted);
    if (search)
        *search = (struct key_search){.ring = source->ring, .done = done, .arg = arg};
    return search;
}

static struct key_search *await_answers(struct key_search *search, struct resolver *resolver)
{
    if (!search || search->unanswered == 0)
        return search;
    search->completion = event_new(resolver_base(resolver), -1, 0, on_completion, search);
    if (search->completion)
        return search;
    key_search_free(search);
    return NULL;
}

struct key_search *key_search_start(const struct key_source *source, const cbind_document *document,
                                    const char *signer, void (*done)(void *arg), void *arg)
{
    size_t count =
        source->resolver && signer ? cbind_document_summary(document)->signature_count : 0;
    struct key_search *search = new_search(source, count, done, arg);
    for (size_t i = 0; search && i < count; i++) {
        const cbind_signature *signature = cbind_document_signature(document, i);
        if (signature->status != CBIND_STATUS_MALFORMED && strcmp(signature->signer, signer) == 0)
            look_up_unless_pinned(search, source, (struct key_name){signer, signature->key});
    }
    return await_answers(search, source->resolver);
}

struct key_search *key_search_start_named(const struct key_source *source,
                                          const struct key_name *names, size_t count,
                                          void (*done)(void *arg), void *arg)
{
    struct key_search *search = new_search(source, source->resolver ? count : 0, done, arg);
    for (size_t i = 0; search && i < count; i++)
        look_up_unless_pinned(search, source, names[i]);
    return await_answers(search, source->resolver);
}

bool key_search_pending(const struct key_search *search)
{
    return search->completion != NULL;
}

cbind_key_state key_search_find(const void *arg, const char *signer, const char *name,
                                const cbind_key **key)
{
    const struct key_search *search = arg;
    const struct wanted_key *wanted = find_wanted(search, (struct key_name){signer, name});
    if (wanted) {
        *key = wanted->waiter.key;
        return wanted->waiter.state;
    }
    return search->ring ? cbind_keyring_find(search->ring, signer, name, key) : CBIND_KEY_UNKNOWN;
}

void key_search_free(struct key_search *search)
{
    if (!search)
        return;
    for (size_t i = 0; i < search->count; i++)
        key_waiter_release(&search->wanted[i].waiter);
    if (search->completion)
        event_free(search->completion);
    free(search);
}
