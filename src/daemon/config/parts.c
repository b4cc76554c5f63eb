#include "daemon/config/parts.h"

#include <grp.h>
#include <pwd.h>
#include <stdlib.h>
#include <string.h>

#include "util/words.h"

static int compare_signers(const void *a, const void *b)
{
    return strcmp(*(const char *const *)a, *(const char *const *)b);
}

bool signer_set_has(const struct signer_set *set, const char *signer)
{
    return set->all || (set->sorted && bsearch(&signer, set->sorted, set->names.count,
                                               sizeof *set->sorted, compare_signers));
}

bool parse_networks(struct loader *loader, const config_setting_t *where, const char *member,
                    const struct string_list *texts, struct network **networks)
{
    if (!texts->items)
        return true;
    *networks = loader_allocate(loader, texts->count, sizeof **networks);
    for (size_t i = 0; *networks && i < texts->count; i++) {
        if (!network_parse(texts->items[i], &(*networks)[i], loader->fault))
            return loader_blame(loader, where, member);
    }
    return *networks != NULL;
}

bool finish_signers(struct loader *loader, const config_setting_t *where, struct signer_set *set)
{
    set->sorted = loader_allocate(loader, set->names.count, sizeof *set->sorted);
    if (!set->sorted)
        return false;
    for (size_t i = 0; i < set->names.count; i++) {
        const char *name = set->sorted[i] = set->names.items[i];
        if (strcmp(name, "*") == 0)
            set->all = true;
        else if (!cbind_signer_valid(name, strlen(name)))
            return loader_fail(loader, where, "signers",
                               "\"%s\" is not a signer: write a DNS name in lower case, or \"*\"",
                               name);
    }
    qsort(set->sorted, set->names.count, sizeof *set->sorted, compare_signers);
    return true;
}

static bool is_id(const char *name, uint64_t *id)
{
    return words_to_number(name, strlen(name), id) && *id < UINT32_MAX;
}

static bool look_up_user(const char *name, uid_t *uid, gid_t *gid)
{
    uint64_t id = 0;
    bool numeric = is_id(name, &id);
    const struct passwd *entry = numeric ? getpwuid((uid_t)id) : getpwnam(name);
    *uid = entry ? entry->pw_uid : (uid_t)id;
    *gid = entry ? entry->pw_gid : (gid_t)id;
    return entry || numeric;
}

bool find_user(struct loader *loader, const config_setting_t *where, const char *member,
               const char *name, uid_t *uid, gid_t *gid)
{
    gid_t unwanted;
    gid = gid ? gid : &unwanted;
    *uid = (uid_t)-1;
    *gid = (gid_t)-1;
    if (!name)
        return true;
    if (!loader_replays(loader) && !look_up_user(name, uid, gid))
        return loader_fail(loader, where, member, "there is no user \"%s\"", name);
    return loader_share(loader, uid, sizeof *uid) && loader_share(loader, gid, sizeof *gid);
}

bool find_group(struct loader *loader, const config_setting_t *where, const char *name, gid_t *gid)
{
    uint64_t id = 0;
    if (!name)
        return true;
    if (!loader_replays(loader) && !is_id(name, &id)) {
        const struct group *entry = getgrnam(name);
        if (!entry)
            return loader_fail(loader, where, "group", "there is no group \"%s\"", name);
        id = entry->gr_gid;
    }
    *gid = (gid_t)id;
    return loader_share(loader, gid, sizeof *gid);
}

bool find_credential(struct loader *loader, const config_setting_t *where, const char *member,
                     const char *name, const char **path)
{
    if (!name)
        return true;
    if (*path)
        return loader_fail(loader, where, member, "give a file or \"%s\", not both", member);
    if (strchr(name, '/'))
        return loader_fail(loader, where, member, "\"%s\" takes a name, not a path", member);
    const char *directory = secure_getenv("CREDENTIALS_DIRECTORY");
    if (!directory)
        return loader_fail(loader, where, member,
                           "the credential \"%s\" needs CREDENTIALS_DIRECTORY, which systemd sets "
                           "for a unit with LoadCredential=",
                           name);
    const char *prefix = loader_join(loader, directory, "/");
    *path = prefix ? loader_join(loader, prefix, name) : NULL;
    return *path != NULL;
}
