#include "lib/context.h"

#include <openssl/err.h>
#include <stdlib.h>

#include "lib/ed25519.h"
#include "lib/error.h"

cbind_context *cbind_context_new(cbind_error *error)
{
    if (!cbind_ed25519_start()) {
        cbind_error_set(error, CBIND_E_INTERNAL, "libsodium cannot start");
        return NULL;
    }
    cbind_context *context = cbind_allocate(sizeof *context, error);
    if (!context)
        return NULL;
    ERR_set_mark();
    context->sha256 = EVP_MD_fetch(NULL, "SHA256", NULL);
    context->digest = EVP_MD_CTX_new();
    context->signature = EVP_MD_CTX_new();
    ERR_pop_to_mark();
    if (context->sha256 && context->digest && context->signature)
        return context;
    cbind_context_free(context);
    (void)CBIND_FAIL_OPENSSL(error, "provide SHA-256");
    return NULL;
}

void cbind_context_free(cbind_context *context)
{
    if (!context)
        return;
    EVP_MD_CTX_free(context->signature);
    EVP_MD_CTX_free(context->digest);
    EVP_MD_free(context->sha256);
    free(context);
}
