/* The `keys` and `trust` lists, which fill one keyring. */
#include <sys/stat.h>

#include "daemon/config/parts.h"
#include "keys/keyfile.h"

struct key_entry {
    const char *signer;
    const char *name;
    const char *file;
    const char *credential;
    bool revoked;
    bool subdomains;
};

static bool is_directory(const char *path)
{
    struct stat status;
    return stat(path, &status) == 0 && S_ISDIR(status.st_mode);
}

static bool load_key_file(struct config *config, const struct key_entry *entry,
                          enum keyfile_use use, struct fault *fault)
{
    cbind_key *key = keyfile_load(entry->file, use, entry->signer, entry->name, fault);
    if (!key)
        return false;
    cbind_keyring *ring = config->ring;
    cbind_error error;
    bool ok = entry->revoked
                  ? cbind_keyring_revoke(ring, cbind_key_signer(key), cbind_key_name(key), &error)
                  : cbind_keyring_add(ring, key, &error);
    ok = ok && (!entry->subdomains || cbind_keyring_add(config->subdomain_keys, key, &error));
    cbind_key_free(key);
    return ok || fault_from_library(fault, &error);
}

static bool add_entry(struct config *config, const struct key_entry *entry, enum keyfile_use use,
                      struct fault *fault)
{
    /* A withdrawn key's file may be long gone. */
    if (entry->revoked && entry->signer && entry->name) {
        cbind_error error;
        return cbind_keyring_revoke(config->ring, entry->signer, entry->name, &error) ||
               fault_from_library(fault, &error);
    }
    if (!entry->file)
        return fault_set(fault, FAULT_BAD_REQUEST, "%s",
                         entry->revoked ? "a revoked key needs \"signer\" and \"name\", or \"file\""
                                        : "\"file\" is missing");
    if (use == KEYFILE_SIGN || !is_directory(entry->file))
        return load_key_file(config, entry, use, fault);
    if (entry->signer || entry->name || entry->revoked)
        return fault_set(fault, FAULT_BAD_REQUEST,
                         "%s is a directory, which takes no \"signer\", \"name\" or \"revoked\"",
                         entry->file);
    return keyfile_trust(config->ring, entry->file, fault);
}

static bool finish_entry(struct loader *loader, const config_setting_t *where,
                         struct key_entry *entry, enum keyfile_use use)
{
    struct config *config = loader->root;
    if (!find_credential(loader, where, "credential", entry->credential, &entry->file))
        return false;
    return add_entry(config, entry, use, loader->fault) || loader_blame(loader, where, "file");
}

static bool finish_key(struct loader *loader, const config_setting_t *where, void *entry)
{
    return finish_entry(loader, where, entry, KEYFILE_SIGN);
}

static bool finish_trust(struct loader *loader, const config_setting_t *where, void *entry)
{
    return finish_entry(loader, where, entry, KEYFILE_VERIFY);
}

#define AT(field) .offset = offsetof(struct key_entry, field)

static const struct setting key_settings[] = {
    {"signer", SETTING_STRING, AT(signer)},
    {"name", SETTING_STRING, AT(name)},
    {"file", SETTING_PATH, AT(file)},
    {"credential", SETTING_STRING, AT(credential)},
    {"revoked", SETTING_BOOL, AT(revoked)},
    {"subdomains", SETTING_BOOL, AT(subdomains)},
    {0},
};

static const struct setting trust_settings[] = {
    {"signer", SETTING_STRING, AT(signer)}, {"name", SETTING_STRING, AT(name)},
    {"file", SETTING_PATH, AT(file)},       {"credential", SETTING_STRING, AT(credential)},
    {"revoked", SETTING_BOOL, AT(revoked)}, {0},
};

const struct section key_group = {key_settings, sizeof(struct key_entry), finish_key};
const struct section trust_group = {trust_settings, sizeof(struct key_entry), finish_trust};
