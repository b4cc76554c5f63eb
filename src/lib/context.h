#ifndef LIB_CONTEXT_H
#define LIB_CONTEXT_H

#include <openssl/evp.h>

#include "lib/cbind.h"

/* Each EVP_MD_CTX is in use only within one call, and keeps no key after it. */
struct cbind_context {
    EVP_MD *sha256;
    EVP_MD_CTX *digest;
    EVP_MD_CTX *signature;
};

#endif
