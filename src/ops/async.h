/*
 * The three things that an operation may have to wait for: long work on another thread, keys from
 * DNS, and a signature. Each call either finishes at once or sets `pending`; the event loop then
 * clears it and calls `ready`. Start nothing while something is pending.
 */
#ifndef OPS_ASYNC_H
#define OPS_ASYNC_H

#include "ops/ops.h"

/* Set the first three members, and `for_text` where that holds. Zero the rest. */
struct async {
    const struct op_env *env;
    void (*ready)(void *arg);
    void *ready_arg;
    bool for_text; /* not for mail, so the signer that keys are sought for is the caller's choice */

    bool pending;
    void (*work)(void *arg);
    void *work_arg;
    struct key_search *search;
    cbind_keyring *example_keys; /* see ops/example.h */
    struct sign_job *sign_job;
};

/*
 * Calls `work`, on another thread if it is long. There it must not use env->crypto or the resolver,
 * which belong to the event loop's thread.
 */
void async_run(struct async *async, bool is_long, void (*work)(void *arg), void *arg);

/* Sets `search`, as key_search_start does, in place of any earlier one. False when out of memory.
 */
bool async_find_keys(struct async *async, const cbind_document *document, const char *signer);
/* The same, as key_search_start_named does. */
bool async_find_named_keys(struct async *async, const struct key_name *names, size_t count);

/* Has `input` signed, which must last until the answer or async_release. Call it once. */
void async_sign(struct async *async, const cbind_key *key, cbind_bytes input);
/* The answer, borrowed until async_release. */
bool async_signature(const struct async *async, cbind_bytes *signature, struct fault *fault);

/* Cancels a look-up or a signature: `ready` is not called. Also takes a zeroed struct. */
void async_release(struct async *async);

/* Asks `pick`, which is env->signing_key or env->mail_key, or the keyring if that is NULL. */
const cbind_key *op_pick_key(const struct op_env *env, op_key_fn *pick, const char *signer,
                             const char *name, struct fault *fault);

#endif
