/*
 * The key of the page's example text. Its private half was destroyed after that one signature, and
 * nobody can own its signer's name (RFC 6761, section 6.4). It counts only for a text whose request
 * names that signer, so never for mail and never by default.
 */
#ifndef OPS_EXAMPLE_H
#define OPS_EXAMPLE_H

#include "lib/cbind.h"

#define EXAMPLE_SIGNER "example.invalid"

/* A new ring with that key alone. NULL when out of memory. */
cbind_keyring *example_keyring_new(void);

#endif
