/* Gathers the keys that a document's signatures name: from the keyring, else from DNS. */
#ifndef KEYS_SEARCH_H
#define KEYS_SEARCH_H

#include "lib/cbind.h"

struct resolver;
struct key_search;

struct key_name {
    const char *signer;
    const char *name;
};

struct key_source {
    const cbind_keyring *ring;
    struct resolver *resolver; /* NULL when DNS is off */
};

/* Whether a search that names this signer would ask DNS. */
bool key_source_asks_dns(const struct key_source *source, const char *signer);

/*
 * DNS is asked only about `signer`, which the caller named (NULL: nobody), and never about a signer
 * in the keyring. If the search is pending on return, `done` is called once from the resolver's
 * event loop, and may free the search. The source's ring and resolver must outlive it. NULL when
 * out of memory.
 */
struct key_search *key_search_start(const struct key_source *source, const cbind_document *document,
                                    const char *signer, void (*done)(void *arg), void *arg);
/*
 * The same for keys that the caller chose, of any signers. Names may repeat, and need not outlive
 * the call.
 */
struct key_search *key_search_start_named(const struct key_source *source,
                                          const struct key_name *names, size_t count,
                                          void (*done)(void *arg), void *arg);
bool key_search_pending(const struct key_search *search);
/* A cbind_find_key_fn whose `arg` is a key_search that is no longer pending. */
cbind_key_state key_search_find(const void *arg, const char *signer, const char *name,
                                const cbind_key **key);
/* Cancels a pending search: `done` is not called. Accepts NULL. */
void key_search_free(struct key_search *search);

#endif
