/* Keys from files. Faults name the file and the remedy. */
#ifndef KEYS_KEYFILE_H
#define KEYS_KEYFILE_H

#include "keys/spec.h"

enum keyfile_use {
    KEYFILE_SIGN,  /* a private key */
    KEYFILE_VERIFY /* a public key; a private one gives only its public half */
};

/*
 * Reads `spec->file`, and decrypts it if need be. A private key that others can read is refused,
 * unless the spec allows it. The caller frees the key.
 */
cbind_key *keyfile_read(const struct key_spec *spec, enum keyfile_use use, struct fault *fault);

/* A new key, which the caller frees. A NULL `signer` or `name` keeps the key's own. */
cbind_key *keyfile_public_half(const cbind_key *key, const char *signer, const char *name,
                               struct fault *fault);

bool keyfile_is_directory(const char *path);

/* Gets either a key, which it then owns, or NULL and the fault. */
typedef void keyfile_fn(void *arg, const char *path, cbind_key *key, struct fault *fault);
/*
 * Like keyfile_read, but a directory stands for each *.key in it, or each *.pub for KEYFILE_VERIFY,
 * in the order of their names. For KEYFILE_VERIFY a file may also hold a JWK set. A bad key does
 * not stop the others.
 */
void keyfile_read_each(const struct key_spec *spec, enum keyfile_use use, keyfile_fn *take,
                       void *arg);

#endif
