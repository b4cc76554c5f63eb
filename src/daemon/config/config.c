/* The top of the file and its plain groups. */
#include <stdlib.h>
#include <syslog.h>
#include <unistd.h>

#include "daemon/config/parts.h"
#include "daemon/config/source.h"

#define DAY ((size_t)86400)
#define BYTES_MAX (SIZE_MAX / 4)
#define COUNT_MAX 100000000
#define RANGE(low, usual, high) .min = (low), .initial = (usual), .max = (high)

static const char *const levels[] = {"debug", "info", "warning", "error", NULL};
static const char *const targets[] = {"stderr", "syslog", NULL};
static const char *const facilities[] = {"mail",   "daemon", "local0", "local1", "local2", "local3",
                                         "local4", "local5", "local6", "local7", NULL};

static bool finish_log(struct loader *loader, const config_setting_t *where, void *target)
{
    static const int codes[] = {LOG_MAIL,   LOG_DAEMON, LOG_LOCAL0, LOG_LOCAL1, LOG_LOCAL2,
                                LOG_LOCAL3, LOG_LOCAL4, LOG_LOCAL5, LOG_LOCAL6, LOG_LOCAL7};
    struct log_config *log = target;
    (void)loader;
    (void)where;
    log->facility = codes[log->facility];
    return true;
}

#define AT(field) .offset = offsetof(struct log_config, field)
static const struct setting log_settings[] = {
    {"level", SETTING_CHOICE, AT(level), .choices = levels, .initial = LOG_LEVEL_INFO},
    {"target", SETTING_CHOICE, AT(target), .choices = targets},
    {"facility", SETTING_CHOICE, AT(facility), .choices = facilities},
    {0},
};
#undef AT

/* The library's limits stay 0 when absent, which selects its own defaults. */
#define AT(field) .offset = offsetof(struct limits_config, field)
static const struct setting limits_settings[] = {
    {"text", SETTING_SIZE, AT(text), RANGE(1, 64 * MIB, BYTES_MAX)},
    {"line", SETTING_SIZE, AT(line), RANGE(64, 8 * KIB, MIB)},
    {"mail", SETTING_SIZE, AT(mail), RANGE(1, 64 * MIB, 1024 * MIB)},
    {"memory", SETTING_SIZE, AT(memory), RANGE(MIB, 512 * MIB, BYTES_MAX)},
    {"connections", SETTING_NUMBER, AT(connections), RANGE(1, 16384, COUNT_MAX)},
    {"block", SETTING_SIZE, AT(library.block), RANGE(1, 0, BYTES_MAX)},
    {"headers", SETTING_NUMBER, AT(library.headers), RANGE(1, 0, COUNT_MAX)},
    {"segments", SETTING_NUMBER, AT(library.segments), RANGE(1, 0, COUNT_MAX)},
    {"warnings", SETTING_NUMBER, AT(library.warnings), RANGE(1, 0, COUNT_MAX)},
    {"signatures", SETTING_NUMBER, AT(library.signatures), RANGE(1, 0, 1024)},
    {"combining", SETTING_NUMBER, AT(library.combining), RANGE(1, 0, 65536)},
    {0},
};
#undef AT

#define AT(field) .offset = offsetof(struct timeouts_config, field)
static const struct setting timeouts_settings[] = {
    {"idle", SETTING_NUMBER, AT(idle), RANGE(1, 300, DAY)},
    {"stall", SETTING_NUMBER, AT(stall), RANGE(1, 30, DAY)},
    {"request", SETTING_NUMBER, AT(request), RANGE(1, 300, DAY)},
    {"milter", SETTING_NUMBER, AT(milter), RANGE(1, 7210, DAY)},
    {"drain", SETTING_NUMBER, AT(drain), RANGE(1, 30, DAY)},
    {0},
};
#undef AT

static bool finish_dns(struct loader *loader, const config_setting_t *where, void *target)
{
    struct dns_config *dns = target;
    dns->options.timeout_ms = (unsigned)dns->timeout * 1000;
    dns->options.cache_entries = dns->cache_entries;
    dns->options.max_ttl = (unsigned)dns->max_ttl;
    dns->options.negative_ttl = (unsigned)dns->negative_ttl;
    for (size_t i = 0; i < dns->servers.count; i++) {
        if (!resolver_options_add_server(&dns->options, dns->servers.items[i], loader->fault))
            return loader_blame(loader, where, "servers");
    }
    return true;
}

#define AT(field) .offset = offsetof(struct dns_config, field)
static const struct setting dns_settings[] = {
    {"enable", SETTING_BOOL, AT(enable)},
    {"servers", SETTING_STRINGS, AT(servers)},
    {"timeout", SETTING_NUMBER, AT(timeout), RANGE(1, 0, 60)},
    {"cache_entries", SETTING_NUMBER, AT(cache_entries), RANGE(1, 0, 1000000)},
    {"max_ttl", SETTING_NUMBER, AT(max_ttl), RANGE(1, 0, DAY)},
    {"negative_ttl", SETTING_NUMBER, AT(negative_ttl), RANGE(1, 0, DAY)},
    {0},
};
#undef AT

static const struct section log_group = {log_settings, 0, finish_log};
static const struct section limits_group = {limits_settings, 0, NULL};
static const struct section timeouts_group = {timeouts_settings, 0, NULL};
static const struct section dns_group = {dns_settings, 0, finish_dns};

static bool finish_root(struct loader *loader, const config_setting_t *where, void *target)
{
    struct config *config = target;
    cbind_limits_resolve(&config->limits.library);
    if (config->listeners.count == 0 || config->listeners.count > SOCKETS_MAX)
        return loader_fail(loader, where, "listeners",
                           "\"listeners\" needs 1 to %d entries, such as "
                           "( { protocol = \"line\"; address = \"unix:line.sock\"; } )",
                           SOCKETS_MAX);
    if (config->group && !config->user)
        return loader_fail(loader, where, "group", "\"group\" needs \"user\"");
    return find_user(loader, where, "user", config->user, &config->uid, &config->gid) &&
           find_group(loader, where, config->group, &config->gid);
}

#define AT(field) .offset = offsetof(struct config, field)
static const struct setting root_settings[] = {
    {"workers", SETTING_NUMBER, AT(workers), RANGE(0, 0, WORKERS_MAX)},
    {"user", SETTING_STRING, AT(user)},
    {"group", SETTING_STRING, AT(group)},
    {"idle_exit", SETTING_NUMBER, AT(idle_exit), RANGE(0, 0, DAY)},
    {"log", SETTING_GROUP, AT(log), .group = &log_group},
    {"limits", SETTING_GROUP, AT(limits), .group = &limits_group},
    {"timeouts", SETTING_GROUP, AT(timeouts), .group = &timeouts_group},
    {"dns", SETTING_GROUP, AT(dns), .group = &dns_group},
    {"listeners", SETTING_LIST, AT(listeners), .group = &listener_group},
    {"keys", SETTING_LIST, AT(keys), .group = &key_group},
    {"trust", SETTING_LIST, AT(trust), .group = &trust_group},
    {"clients", SETTING_LIST, AT(clients), .group = &client_group},
    {"mail", SETTING_GROUP, AT(mail), .group = &mail_group},
    {0},
};

static const struct section root_group = {root_settings, 0, finish_root};

struct config *config_load(const char *path, struct snapshot *snapshot, struct fault *fault)
{
    struct config *config = calloc(1, sizeof *config);
    if (!config) {
        fault_no_memory(fault);
        return NULL;
    }
    config->references = 1;
    config->key_process = -1;
    config->ring = cbind_keyring_new(NULL);
    config->subdomain_keys = cbind_keyring_new(NULL);
    struct loader loader = {.path = path,
                            .arena = &config->arena,
                            .snapshot = snapshot,
                            .fault = fault,
                            .root = config};
    config->path = loader_join(&loader, path, "");
    config_t tree;
    config_init(&tree);
    bool ok =
        ((config->ring && config->subdomain_keys && config->path) || fault_no_memory(fault)) &&
        source_parse(&loader, &tree) &&
        schema_load(&loader, &root_group, config_root_setting(&tree));
    config_destroy(&tree);
    if (loader.first_bad_key.code != FAULT_NONE) {
        *fault = loader.first_bad_key;
        ok = false;
    }
    if (!ok) {
        config_unref(config);
        return NULL;
    }
    key_table_finish(&config->signing_keys, config->ring);
    warn_about_mail(config);
    return config;
}

struct config *config_ref(struct config *config)
{
    config->references++;
    return config;
}

void config_unref(struct config *config)
{
    if (!config || --config->references > 0)
        return;
    struct listener_config *listeners = config->listeners.items;
    for (size_t i = 0; i < config->listeners.count; i++)
        SSL_CTX_free(listeners[i].tls.context);
    if (config->key_process >= 0)
        close(config->key_process);
    key_table_release(&config->signing_keys);
    cbind_keyring_free(config->ring);
    cbind_keyring_free(config->subdomain_keys);
    arena_release(&config->arena);
    free(config);
}

void config_list_settings(FILE *out)
{
    schema_list(&root_group, "", out);
}
