#include "cli/local.h"

#include <openssl/crypto.h>
#include <stdlib.h>
#include <strings.h>
#include <unistd.h>

#include "cli/io/prompt.h"
#include "cli/options.h"
#include "keys/pkcs11/token.h"
#include "keys/signing_key.h"
#include "util/log.h"
#include "util/span.h"

struct local_key {
    struct local_key *next;
    struct signing_key *key;
};

struct key_spec local_key_spec(const struct command *command, const char *source)
{
    static const char scheme[] = "pkcs11:";
    bool is_uri = strncasecmp(source, scheme, strlen(scheme)) == 0 && access(source, F_OK) != 0;
    return (struct key_spec){
        .file = is_uri ? NULL : source,
        .pkcs11 = is_uri ? source : NULL,
        .signer = command_value(command, option_signer.name),
        .name = command_value(command, option_key.name),
        .file_names_win = true,
        .allow_readable = command_flag(command, option_allow_readable.name),
        .passphrase_file = command_value(command, option_passphrase_file.name),
        .prompt = prompt_secret,
    };
}

cbind_key *local_read_public_key(const struct key_spec *spec, struct fault *fault)
{
    return spec->pkcs11 ? token_read_public_key(spec, fault)
                        : keyfile_read(spec, KEYFILE_VERIFY, fault);
}

struct loading {
    struct local *local;
    struct fault *fault; /* the first */
    bool ok;
};

static void note_failure(struct loading *loading, const struct fault *fault)
{
    if (loading->ok)
        *loading->fault = *fault;
    loading->ok = false;
}

static bool keyring_fault(const char *source, const cbind_error *error, struct fault *fault)
{
    return fault_from_library(fault, error) || fault_prefix(fault, "%s", source);
}

static bool keep_signing_key(struct local *local, const char *source, struct signing_key *key,
                             struct fault *fault)
{
    struct local_key *entry = malloc(sizeof *entry);
    if (!entry) {
        signing_key_free(key);
        return fault_no_memory(fault);
    }
    *entry = (struct local_key){local->signing_keys, key};
    local->signing_keys = entry;
    cbind_error error;
    return cbind_keyring_add_signing(local->ring, signing_key_public(key), &error) ||
           keyring_fault(source, &error, fault);
}

static void take_signing_key(void *arg, const char *source, struct signing_key *key,
                             struct fault *fault)
{
    struct loading *loading = arg;
    if (!key || !keep_signing_key(loading->local, source, key, fault))
        note_failure(loading, fault);
}

static void take_trusted_key(void *arg, const char *source, cbind_key *key, struct fault *fault)
{
    struct loading *loading = arg;
    cbind_error error;
    if (!key || !(cbind_keyring_add(loading->local->ring, key, &error) ||
                  keyring_fault(source, &error, fault)))
        note_failure(loading, fault);
    cbind_key_free(key);
}

static bool load_keys(struct local *local, const struct command *command, struct fault *fault)
{
    struct loading loading = {local, fault, true};
    const char *source;
    for (size_t at = 0;
         loading.ok && (source = command_next(command, option_key_file.name, &at));) {
        struct key_spec spec = local_key_spec(command, source);
        signing_key_open_each(&spec, take_signing_key, &loading);
    }
    for (size_t at = 0; loading.ok && (source = command_next(command, option_trust.name, &at));) {
        struct key_spec spec = local_key_spec(command, source);
        if (spec.pkcs11)
            take_trusted_key(&loading, "the token", token_read_public_key(&spec, fault), fault);
        else
            keyfile_read_each(&spec, KEYFILE_VERIFY, take_trusted_key, &loading);
    }
    return loading.ok;
}

/* The ring holds only the public halves. */
static bool sign_with_local_key(const struct op_env *env, struct sign_job *job)
{
    const struct local_key *entry = CONTAINER_OF(env, struct local, env)->signing_keys;
    while (entry &&
           !span_equal(cbind_key_spki(signing_key_public(entry->key)), cbind_key_spki(job->key)))
        entry = entry->next;
    struct fault fault = {.code = FAULT_NO_KEY, .message = "there is no such private key"};
    if (!entry || !signing_key_sign(entry->key, env->crypto, job->input, &job->signature, &fault))
        job->fault = fault;
    return true;
}

bool local_wants_dns(const struct command *command)
{
    if (command_value(command, option_dns.name))
        return command_flag(command, option_dns.name);
    return command_value(command, option_dns_server.name) != NULL;
}

bool local_dns_options(const struct command *command, struct resolver_options *options,
                       struct fault *fault)
{
    *options = (struct resolver_options){0};
    size_t position = 0;
    for (const char *server; (server = command_next(command, option_dns_server.name, &position));) {
        if (!resolver_options_add_server(options, server, fault))
            return fault_prefix(fault, "--dns-server");
    }
    return options_timeout(command, &options->timeout_ms, fault);
}

static bool start_dns(struct local *local, const struct resolver_options *options,
                      struct fault *fault)
{
    local->base = event_base_new();
    if (!local->base)
        return fault_set(fault, FAULT_INTERNAL, "cannot start an event loop for DNS");
    local->env.keys.resolver = resolver_new(local->base, options, fault);
    return local->env.keys.resolver != NULL;
}

/*
 * Filling OpenSSL's table of ciphers for EVP_get_cipherbyname, and emptying its tables at exit,
 * take longer than checking a signature. Providers and the system's configuration load as ever.
 * TLS may need that table, but a command that works locally makes no connection. A failure here
 * shows at OpenSSL's first use.
 */
static void start_openssl_for_verifying(void)
{
    OPENSSL_init_crypto(OPENSSL_INIT_NO_ADD_ALL_CIPHERS | OPENSSL_INIT_NO_ATEXIT, NULL);
}

bool local_open(struct local *local, const struct command *command, struct fault *fault)
{
    if (!command_value(command, option_key_file.name))
        start_openssl_for_verifying();
    *local = (struct local){.env.text_limit = UINT64_MAX, .env.mail_limit = LOCAL_MAIL_MAX};
    local->env.sign = sign_with_local_key;
    /* What the daemon would log about keys, the command says in its result. */
    log_configure(LOG_LEVEL_ERROR, LOG_TO_STDERR, 0);
    cbind_limits_resolve(&local->env.limits);
    cbind_error error;
    local->env.keys.ring = local->ring = cbind_keyring_new(&error);
    local->env.crypto = local->ring ? cbind_context_new(&error) : NULL;
    if (!local->env.crypto)
        return fault_from_library(fault, &error);
    if (command_flag(command, option_subdomains.name))
        local->env.subdomain_keys = local->ring;
    struct resolver_options dns;
    return load_keys(local, command, fault) && local_dns_options(command, &dns, fault) &&
           (!local_wants_dns(command) || start_dns(local, &dns, fault));
}

void local_close(struct local *local)
{
    resolver_free(local->env.keys.resolver);
    if (local->base)
        event_base_free(local->base);
    for (struct local_key *entry; (entry = local->signing_keys); free(entry)) {
        local->signing_keys = entry->next;
        signing_key_free(entry->key);
    }
    cbind_context_free(local->env.crypto);
    cbind_keyring_free(local->ring);
    *local = (struct local){0};
}

void local_wake(void *local)
{
    ((struct local *)local)->woken = true;
}

bool local_wait(struct local *local, struct fault *fault)
{
    while (!local->woken) {
        if (!local->base || (event_base_loop(local->base, EVLOOP_ONCE) != 0 && !local->woken))
            return fault_set(fault, FAULT_INTERNAL, "the event loop stopped before DNS answered");
    }
    local->woken = false;
    return true;
}
