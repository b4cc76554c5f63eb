#include "keys/signing_key.h"

#include <stdlib.h>

#include "keys/keyfile.h"
#include "keys/pkcs11/token.h"

struct signing_key {
    cbind_key *public_key;
    cbind_key *private_key; /* one of these two */
    struct token_key *token;
};

/* Takes over `private_key`, which may be NULL after a fault. */
static struct signing_key *wrap_private_key(cbind_key *private_key, struct fault *fault)
{
    if (!private_key)
        return NULL;
    struct signing_key *key = malloc(sizeof *key);
    if (!key) {
        cbind_key_free(private_key);
        fault_no_memory(fault);
        return NULL;
    }
    *key = (struct signing_key){.public_key = keyfile_public_half(private_key, NULL, NULL, fault),
                                .private_key = private_key};
    if (key->public_key)
        return key;
    signing_key_free(key);
    return NULL;
}

static struct signing_key *open_token_key(const struct key_spec *spec, struct fault *fault)
{
    struct signing_key *key = calloc(1, sizeof *key);
    if (!key) {
        fault_no_memory(fault);
        return NULL;
    }
    key->token = token_key_open(spec, fault);
    if (!key->token) {
        free(key);
        return NULL;
    }
    key->public_key = cbind_key_ref(token_key_public(key->token));
    return key;
}

struct signing_key *signing_key_open(const struct key_spec *spec, struct fault *fault)
{
    if (spec->pkcs11)
        return open_token_key(spec, fault);
    if (spec->file)
        return wrap_private_key(keyfile_read(spec, KEYFILE_SIGN, fault), fault);
    fault_set(fault, FAULT_BAD_REQUEST, "\"file\" is missing");
    return NULL;
}

struct taker {
    signing_key_fn *take;
    void *arg;
};

static void take_private_key(void *arg, const char *path, cbind_key *key, struct fault *fault)
{
    const struct taker *taker = arg;
    taker->take(taker->arg, path, wrap_private_key(key, fault), fault);
}

void signing_key_open_each(const struct key_spec *spec, signing_key_fn *take, void *arg)
{
    struct fault fault = {0};
    if (spec->file && !spec->pkcs11)
        keyfile_read_each(spec, KEYFILE_SIGN, take_private_key, &(struct taker){take, arg});
    else
        take(arg, "the token", signing_key_open(spec, &fault), &fault);
}

const cbind_key *signing_key_public(const struct signing_key *key)
{
    return key->public_key;
}

bool signing_key_may_block(const struct signing_key *key)
{
    return key->token != NULL;
}

bool signing_key_sign(struct signing_key *key, cbind_context *context, cbind_bytes input,
                      cbind_raw_signature *signature, struct fault *fault)
{
    if (key->token)
        return token_key_sign(key->token, context, input, signature, fault);
    cbind_error error;
    return cbind_key_sign(context, key->private_key, input, signature, &error) ||
           fault_from_library(fault, &error);
}

void signing_key_free(struct signing_key *key)
{
    if (!key)
        return;
    token_key_free(key->token);
    cbind_key_free(key->private_key);
    cbind_key_free(key->public_key);
    free(key);
}
