/* A private key from any source: a PEM file, an encrypted one, or a PKCS#11 token. */
#ifndef KEYS_SIGNING_KEY_H
#define KEYS_SIGNING_KEY_H

#include "keys/spec.h"

struct signing_key;

/*
 * Opens one key; `spec->file` is not a directory. It may block on a token, and the key cannot be
 * used across a fork. Nothing of `spec` is kept. Faults name the source, and never hold a secret.
 */
struct signing_key *signing_key_open(const struct key_spec *spec, struct fault *fault);

/* Gets either a key, which it then owns, or NULL and the fault. `source` is for messages. */
typedef void signing_key_fn(void *arg, const char *source, struct signing_key *key,
                            struct fault *fault);
/*
 * Like signing_key_open, but a directory stands for each *.key in it, in the order of their names.
 * A bad key does not stop the others, so that all can be reported.
 */
void signing_key_open_each(const struct key_spec *spec, signing_key_fn *take, void *arg);

/* The public half, with signer and name. It holds no secret. */
const cbind_key *signing_key_public(const struct signing_key *key);
/* True for a key in a token, whose signing_key_sign may block without limit. */
bool signing_key_may_block(const struct signing_key *key);

/*
 * Signs like cbind_key_sign, from any thread; `context` is the calling thread's. A token signs one
 * input at a time for each key. While it is away, refuses the PIN or holds another key, the fault
 * is FAULT_BUSY, and a later call uses it again once it is back.
 */
bool signing_key_sign(struct signing_key *key, cbind_context *context, cbind_bytes input,
                      cbind_raw_signature *signature, struct fault *fault);

/* Wipes the secret or the PIN. It may block on a token. Accepts NULL. */
void signing_key_free(struct signing_key *key);

#endif
