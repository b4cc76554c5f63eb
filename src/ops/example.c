#include "ops/example.h"

static const char public_key[] = "-----BEGIN PUBLIC KEY-----\n"
                                 "MCowBQYDK2VwAyEAcofBjosCfAD8A4Y9NJMre6+dJIluyxaRSH4qMD5dyAk=\n"
                                 "-----END PUBLIC KEY-----\n";

cbind_keyring *example_keyring_new(void)
{
    cbind_key *key =
        cbind_key_from_pem(public_key, sizeof public_key - 1, EXAMPLE_SIGNER, "example", NULL);
    cbind_keyring *ring = key ? cbind_keyring_new(NULL) : NULL;
    if (ring && !cbind_keyring_add(ring, key, NULL)) {
        cbind_keyring_free(ring);
        ring = NULL;
    }
    cbind_key_free(key);
    return ring;
}
