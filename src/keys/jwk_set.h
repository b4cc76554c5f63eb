/* Reads public keys from a JWK set (RFC 7517 section 5), as /v1/keys serves it. */
#ifndef KEYS_JWK_SET_H
#define KEYS_JWK_SET_H

#include "keys/keyfile.h"

/* Whether the text starts as a JSON object, and holds no PEM. */
bool jwk_set_is_json(cbind_bytes text);

/*
 * Gives `take` each key of the set in `spec->file`, whose contents are `text`, or else a fault. The
 * members "signer" and "key" name a key; `spec->signer` and "kid" stand in for missing ones. Keys
 * of other types or uses are skipped, as the RFC asks, but a set with no other is a fault.
 */
void jwk_set_read_each(cbind_bytes text, const struct key_spec *spec, keyfile_fn *take, void *arg);

#endif
