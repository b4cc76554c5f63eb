/* Whose signature counts for a From domain: its own, or a parent's. */
#ifndef MAIL_SIGNER_H
#define MAIL_SIGNER_H

#include "lib/cbind.h"

/*
 * True if `signer` is `domain`, or a parent of it that has two labels or more. A parent does not
 * count if `ring`, which may be NULL, names a nearer domain, even with revoked keys alone. Both
 * names are in lower case and A-labels.
 */
bool signer_speaks_for(const char *signer, const char *domain, const cbind_keyring *ring);

/*
 * The signer that a signature names, if it speaks for `domain`; else NULL. A parent's signature
 * must also have been made for an address in `domain`, so that the parent's own mail cannot be
 * passed off as a subdomain's. The name is borrowed from the signature, and nothing vouches for it.
 */
const char *signer_of_signature(const cbind_signature *signature, const char *domain,
                                const cbind_keyring *ring);

/*
 * The key with which a parent signs for `domain`, or NULL. It is a private key of `ring` that is
 * also in `subdomain_keys`, and has this name unless that is NULL. Either ring may be NULL.
 */
const cbind_key *signer_parent_key(const char *domain, const char *name, const cbind_keyring *ring,
                                   const cbind_keyring *subdomain_keys);

#endif
