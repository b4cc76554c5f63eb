#include "proto/milter/policy.h"

#include <stdlib.h>
#include <string.h>
#include <strings.h>

struct entry {
    char *first; /* owns both strings */
    const char *second;
};

static struct entry *entries_of(const struct name_set *set)
{
    return (struct entry *)set->entries.data;
}

static size_t count_of(const struct name_set *set)
{
    return set->entries.size / sizeof(struct entry);
}

static int compare_entries(const void *left, const void *right)
{
    const struct entry *a = left;
    const struct entry *b = right;
    int order = strcasecmp(a->first, b->first);
    return order != 0 ? order : strcasecmp(a->second, b->second);
}

bool name_set_add(struct name_set *set, const char *first, const char *second)
{
    size_t first_size = strlen(first) + 1;
    size_t second_size = strlen(second) + 1;
    char *both = malloc(first_size + second_size);
    if (!both)
        return false;
    memcpy(both, first, first_size);
    memcpy(both + first_size, second, second_size);
    struct entry entry = {both, both + first_size};
    if (buffer_append(&set->entries, &entry, sizeof entry))
        return true;
    free(both);
    return false;
}

static bool set_has(const struct name_set *set, const char *first, const char *second)
{
    struct entry wanted = {(char *)first, second};
    return count_of(set) > 0 &&
           bsearch(&wanted, entries_of(set), count_of(set), sizeof wanted, compare_entries);
}

static void sort_set(struct name_set *set)
{
    if (count_of(set) > 0)
        qsort(entries_of(set), count_of(set), sizeof(struct entry), compare_entries);
}

static void release_set(struct name_set *set)
{
    for (size_t i = 0; i < count_of(set); i++)
        free(entries_of(set)[i].first);
    buffer_release(&set->entries);
}

static void each_set(struct milter_policy *policy, void (*apply)(struct name_set *set))
{
    apply(&policy->daemon_names);
    apply(&policy->logins);
    apply(&policy->excluded_senders);
    apply(&policy->require_signature);
}

void milter_policy_init(struct milter_policy *policy)
{
    *policy = (struct milter_policy){.on_missing = POLICY_REJECT};
}

void milter_policy_seal(struct milter_policy *policy)
{
    each_set(policy, sort_set);
}

void milter_policy_release(struct milter_policy *policy)
{
    each_set(policy, release_set);
}

bool policy_trusts_daemon(const struct milter_policy *policy, const char *daemon_name)
{
    return *daemon_name && set_has(&policy->daemon_names, daemon_name, "");
}

bool policy_login_may_use(const struct milter_policy *policy, const char *login, const char *author)
{
    if (!*login)
        return false;
    if (policy->login_check == LOGIN_ANY)
        return true;
    const char *at_domain = author ? strrchr(author, '@') : NULL;
    if (!at_domain)
        return false;
    if (set_has(&policy->logins, login, author) || set_has(&policy->logins, login, at_domain))
        return true;
    const char *at_realm = strrchr(login, '@');
    if (!at_realm) {
        size_t local_size = (size_t)(at_domain - author);
        return strlen(login) == local_size && strncasecmp(login, author, local_size) == 0;
    }
    if (policy->login_check == LOGIN_DOMAIN)
        return strcasecmp(at_realm, at_domain) == 0;
    return strcasecmp(login, author) == 0;
}

bool policy_excludes(const struct milter_policy *policy, const char *author)
{
    const char *at_domain = author ? strrchr(author, '@') : NULL;
    return at_domain && (set_has(&policy->excluded_senders, author, "") ||
                         set_has(&policy->excluded_senders, at_domain, ""));
}

bool policy_requires_any(const struct milter_policy *policy)
{
    return count_of(&policy->require_signature) > 0;
}

bool policy_requires(const struct milter_policy *policy, const char *domain)
{
    for (const char *rest = domain; rest && *rest; rest = strchr(rest + 1, '.')) {
        if (set_has(&policy->require_signature, rest, ""))
            return true;
    }
    return false;
}
