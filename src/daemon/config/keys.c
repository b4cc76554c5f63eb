/* The `keys` and `trust` lists, which fill one ring of public keys and the table of signing keys.
 */
#include <stdio.h>
#include <string.h>

#include "daemon/config/parts.h"
#include "keys/keyfile.h"

struct key_entry {
    struct key_spec spec;
    const char *credential;
    const char *passphrase_credential;
    bool revoked;
    bool subdomains;
};

/* An entry that is being loaded. */
struct opening {
    struct loader *loader;
    const config_setting_t *where;
    const struct key_entry *entry;
    bool signs;
    bool found_key; /* good or bad */
};

/* An entry's keys are shared as a list of these, each with its SPKI behind it. */
struct shared_key {
    char signer[CBIND_SIGNER_MAX + 1]; /* empty at the end of the list */
    char name[CBIND_KEY_NAME_MAX + 1];
    bool in_token;
};

static bool revoke_names(struct loader *loader, const char *signer, const char *name)
{
    const struct config *config = loader->root;
    cbind_error error;
    return cbind_keyring_revoke(config->ring, signer, name, &error) ||
           fault_from_library(loader->fault, &error);
}

/* `key` is public. Sets *secret to NULL if the table takes it. */
static bool use_key(const struct opening *opening, const cbind_key *key, bool in_token,
                    struct signing_key **secret)
{
    struct loader *loader = opening->loader;
    struct config *config = loader->root;
    const char *signer = cbind_key_signer(key), *name = cbind_key_name(key);
    if (opening->entry->revoked)
        return revoke_names(loader, signer, name);
    bool needs_row = opening->signs && !cbind_keyring_signing_key(config->ring, signer, name);
    cbind_error error;
    bool (*add)(cbind_keyring *, const cbind_key *, cbind_error *) =
        opening->signs ? cbind_keyring_add_signing : cbind_keyring_add;
    if (!add(config->ring, key, &error) ||
        (opening->entry->subdomains && !add(config->subdomain_keys, key, &error)))
        return fault_from_library(loader->fault, &error);
    if (!needs_row)
        return true;
    if (!key_table_add(&config->signing_keys, key, *secret, in_token))
        return fault_no_memory(loader->fault);
    *secret = NULL;
    return true;
}

/* ---- In the key process ---- */

static bool share_key(struct loader *loader, const cbind_key *key, bool in_token)
{
    struct shared_key shared = {.in_token = in_token};
    snprintf(shared.signer, sizeof shared.signer, "%s", cbind_key_signer(key));
    snprintf(shared.name, sizeof shared.name, "%s", cbind_key_name(key));
    cbind_bytes spki = cbind_key_spki(key);
    return loader_share(loader, &shared, sizeof shared) &&
           loader_share_text(loader,
                             &(struct buffer){.data = (uint8_t *)spki.data, .size = spki.size});
}

/* Loading goes on after a bad key, so that all are named: the first at the end, others in the log.
 */
static void note_bad_key(const struct opening *opening, const struct fault *fault)
{
    struct loader *loader = opening->loader;
    if (fault != loader->fault)
        *loader->fault = *fault;
    loader_blame(loader, opening->where, opening->entry->spec.pkcs11 ? "pkcs11" : "file");
    if (loader->first_bad_key.code == FAULT_NONE)
        loader->first_bad_key = *loader->fault;
    else
        log_event(LOG_LEVEL_ERROR, "bad-key", "message", loader->fault->message, NULL);
}

static bool names_directory(const struct key_entry *entry)
{
    return entry->spec.file && keyfile_is_directory(entry->spec.file);
}

static void share_and_use(const struct opening *opening, const char *source, const cbind_key *key,
                          struct signing_key **secret)
{
    struct loader *loader = opening->loader;
    bool in_token = *secret && signing_key_may_block(*secret);
    if (share_key(loader, key, in_token) && use_key(opening, key, in_token, secret))
        return;
    if (names_directory(opening->entry))
        fault_prefix(loader->fault, "%s", source);
    note_bad_key(opening, loader->fault);
}

static void take_signing_key(void *opening, const char *source, struct signing_key *secret,
                             struct fault *fault)
{
    ((struct opening *)opening)->found_key = true;
    if (secret)
        share_and_use(opening, source, signing_key_public(secret), &secret);
    else
        note_bad_key(opening, fault);
    signing_key_free(secret);
}

static void take_trusted_key(void *opening, const char *path, cbind_key *key, struct fault *fault)
{
    if (key)
        share_and_use(opening, path, key, &(struct signing_key *){NULL});
    else
        note_bad_key(opening, fault);
    cbind_key_free(key);
}

static bool check_source(const struct key_entry *entry, struct fault *fault)
{
    const struct key_spec *spec = &entry->spec;
    if (!spec->file && !spec->pkcs11)
        return fault_set(fault, FAULT_BAD_REQUEST, "%s",
                         entry->revoked ? "a revoked key needs \"signer\" and \"name\", or \"file\""
                                        : "\"file\" is missing");
    return !((spec->signer || spec->name || entry->revoked) && names_directory(entry)) ||
           fault_set(fault, FAULT_BAD_REQUEST,
                     "%s is a directory, which takes no \"signer\", \"name\" or \"revoked\"",
                     spec->file);
}

/* An empty directory is fine on a new host, but may also be a volume that was not mounted. */
static void load_signing_keys(struct opening *opening)
{
    const struct key_spec *spec = &opening->entry->spec;
    signing_key_open_each(spec, take_signing_key, opening);
    if (!opening->found_key)
        log_event(LOG_LEVEL_WARNING, "no-keys", "directory", spec->file, "message",
                  "it has no file named *.key, so nothing is signed with keys from there", NULL);
}

static bool load_entry(struct opening *opening)
{
    const struct key_spec *spec = &opening->entry->spec;
    if (!check_source(opening->entry, opening->loader->fault))
        note_bad_key(opening, opening->loader->fault);
    else if (opening->signs)
        load_signing_keys(opening);
    else
        keyfile_read_each(spec, KEYFILE_VERIFY, take_trusted_key, opening);
    return loader_share(opening->loader, &(struct shared_key){0}, sizeof(struct shared_key));
}

/* ---- In the serving process ---- */

static bool replay_key(const struct opening *opening, const struct shared_key *shared)
{
    struct buffer spki = {0};
    if (!loader_share_text(opening->loader, &spki))
        return false;
    cbind_error error;
    cbind_key *key =
        cbind_key_from_spki(spki.data, spki.size, shared->signer, shared->name, &error);
    bool ok = key ? use_key(opening, key, shared->in_token, &(struct signing_key *){NULL})
                  : fault_from_library(opening->loader->fault, &error);
    cbind_key_free(key);
    buffer_release(&spki);
    return ok;
}

static bool replay_entry(const struct opening *opening)
{
    struct shared_key shared;
    while (loader_share(opening->loader, &shared, sizeof shared)) {
        if (!shared.signer[0])
            return true;
        if (!replay_key(opening, &shared))
            break;
    }
    return false;
}

/* ---- In both ---- */

static bool finish_entry(struct loader *loader, const config_setting_t *where,
                         struct key_entry *entry, bool signs)
{
    struct key_spec *spec = &entry->spec;
    if (!find_credential(loader, where, "credential", entry->credential, &spec->file) ||
        !find_credential(loader, where, "passphrase_credential", entry->passphrase_credential,
                         &spec->passphrase_file))
        return false;
    /* A withdrawn key's file may be long gone. */
    if (entry->revoked && spec->signer && spec->name)
        return revoke_names(loader, spec->signer, spec->name) ||
               loader_blame(loader, where, "file");
    struct opening opening = {.loader = loader, .where = where, .entry = entry, .signs = signs};
    return loader_replays(loader) ? replay_entry(&opening) : load_entry(&opening);
}

static bool finish_key(struct loader *loader, const config_setting_t *where, void *entry)
{
    return finish_entry(loader, where, entry, true);
}

static bool finish_trust(struct loader *loader, const config_setting_t *where, void *entry)
{
    return finish_entry(loader, where, entry, false);
}

#define AT(field) .offset = offsetof(struct key_entry, field)

static const struct setting key_settings[] = {
    {"signer", SETTING_STRING, AT(spec.signer)},
    {"name", SETTING_STRING, AT(spec.name)},
    {"file", SETTING_PATH, AT(spec.file)},
    {"credential", SETTING_STRING, AT(credential)},
    {"pkcs11", SETTING_STRING, AT(spec.pkcs11)},
    {"passphrase_file", SETTING_PATH, AT(spec.passphrase_file)},
    {"passphrase_credential", SETTING_STRING, AT(passphrase_credential)},
    {"allow_readable", SETTING_BOOL, AT(spec.allow_readable)},
    {"revoked", SETTING_BOOL, AT(revoked)},
    {"subdomains", SETTING_BOOL, AT(subdomains)},
    {0},
};

static const struct setting trust_settings[] = {
    {"signer", SETTING_STRING, AT(spec.signer)},
    {"name", SETTING_STRING, AT(spec.name)},
    {"file", SETTING_PATH, AT(spec.file)},
    {"credential", SETTING_STRING, AT(credential)},
    {"allow_readable", SETTING_BOOL, AT(spec.allow_readable)},
    {"revoked", SETTING_BOOL, AT(revoked)},
    {0},
};

const struct section key_group = {key_settings, sizeof(struct key_entry), finish_key};
const struct section trust_group = {trust_settings, sizeof(struct key_entry), finish_trust};
