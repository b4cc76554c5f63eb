/* Keys from files. Faults name the file and the remedy. */
#ifndef KEYS_KEYFILE_H
#define KEYS_KEYFILE_H

#include "lib/cbind.h"
#include "util/fault.h"

enum keyfile_use {
    KEYFILE_SIGN,  /* a private key */
    KEYFILE_VERIFY /* a public key; a private one gives only its public half */
};

/*
 * `signer` and `name` may be NULL where the file gives them. A private key that others can read is
 * refused. The caller frees the key.
 */
cbind_key *keyfile_load(const char *path, enum keyfile_use use, const char *signer,
                        const char *name, struct fault *fault);
/* The same, but the file's own lines win: the arguments only fill in what it lacks. */
cbind_key *keyfile_load_with_defaults(const char *path, enum keyfile_use use, const char *signer,
                                      const char *name, struct fault *fault);

/* Adds a file's public key to the ring, or that of each *.pub file in a directory. */
bool keyfile_trust(cbind_keyring *ring, const char *path, struct fault *fault);

#endif
