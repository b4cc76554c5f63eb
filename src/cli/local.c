#include "cli/local.h"

#include <sys/stat.h>

#include "cli/options.h"

cbind_key *local_load_key(const struct command *command, const char *path, enum keyfile_use use,
                          struct fault *fault)
{
    struct key_spec spec = {.file = path,
                            .signer = command_value(command, option_signer.name),
                            .name = command_value(command, option_key.name),
                            .file_names_win = true};
    return keyfile_read(&spec, use, fault);
}

static bool add_keys_from_path(cbind_keyring *ring, const struct command *command, const char *path,
                               enum keyfile_use use, struct fault *fault)
{
    struct stat status;
    if (use == KEYFILE_VERIFY && stat(path, &status) == 0 && S_ISDIR(status.st_mode))
        return keyfile_trust(ring, path, fault);
    cbind_key *key = local_load_key(command, path, use, fault);
    if (!key)
        return false;
    cbind_error error;
    bool added = cbind_keyring_add(ring, key, &error);
    cbind_key_free(key);
    return added || fault_from_library(fault, &error) || fault_prefix(fault, "%s", path);
}

static bool load_keys_for_option(cbind_keyring *ring, const struct command *command,
                                 const struct cli_option *option, enum keyfile_use use,
                                 struct fault *fault)
{
    size_t position = 0;
    for (const char *path; (path = command_next(command, option->name, &position));) {
        if (!add_keys_from_path(ring, command, path, use, fault))
            return false;
    }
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

bool local_open(struct local *local, const struct command *command, struct fault *fault)
{
    *local = (struct local){.env.text_limit = UINT64_MAX, .env.mail_limit = LOCAL_MAIL_MAX};
    cbind_limits_resolve(&local->env.limits);
    cbind_error error;
    local->env.keys.ring = local->ring = cbind_keyring_new(&error);
    local->env.crypto = local->ring ? cbind_context_new(&error) : NULL;
    if (!local->env.crypto)
        return fault_from_library(fault, &error);
    if (command_flag(command, option_subdomains.name))
        local->env.subdomain_keys = local->ring;
    struct resolver_options dns;
    return load_keys_for_option(local->ring, command, &option_key_file, KEYFILE_SIGN, fault) &&
           load_keys_for_option(local->ring, command, &option_trust, KEYFILE_VERIFY, fault) &&
           local_dns_options(command, &dns, fault) &&
           (!local_wants_dns(command) || start_dns(local, &dns, fault));
}

void local_close(struct local *local)
{
    resolver_free(local->env.keys.resolver);
    if (local->base)
        event_base_free(local->base);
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
