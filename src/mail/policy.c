#include "mail/policy.h"

#include <stdlib.h>
#include <string.h>
#include <strings.h>

/* For items that are a name, or start with one. */
static int compare_names(const void *left, const void *right)
{
    return strcasecmp(*(const char *const *)left, *(const char *const *)right);
}

static void sort(void *tlv, size_t count, size_t size)
{
    if (count > 0)
        qsort(tlv, count, size, compare_names);
}

static const void *find(const char *name, const void *tlv, size_t count, size_t size)
{
    return count > 0 ? bsearch(&name, tlv, count, size, compare_names) : NULL;
}

static void sort_names(struct string_list *list)
{
    sort(list->items, list->count, sizeof *list->items);
}

static bool has_name(const struct string_list *list, const char *name)
{
    return find(name, list->items, list->count, sizeof *list->items) != NULL;
}

static bool has_address(const struct string_list *list, const char *address)
{
    const char *at_domain = strrchr(address, '@');
    return has_name(list, address) || (at_domain && has_name(list, at_domain));
}

const char *policy_sort(struct mail_policy *policy)
{
    sort_names(&policy->daemon_names);
    sort_names(&policy->excluded_senders);
    sort_names(&policy->require_signature);
    struct login_entry *entries = policy->logins.items;
    sort(entries, policy->logins.count, sizeof *entries);
    for (size_t i = 0; i < policy->logins.count; i++) {
        sort_names(&entries[i].addresses);
        if (i > 0 && compare_names(&entries[i - 1], &entries[i]) == 0)
            return entries[i].login;
    }
    return NULL;
}

bool policy_trusts_daemon(const struct mail_policy *policy, const char *daemon_name)
{
    return has_name(&policy->daemon_names, daemon_name);
}

bool policy_login_may_use(const struct mail_policy *policy, const char *login, const char *author)
{
    if (!*login)
        return false;
    if (policy->login_check == LOGIN_ANY)
        return true;
    const char *at_domain = author ? strrchr(author, '@') : NULL;
    if (!at_domain)
        return false;
    const struct login_entry *entry =
        find(login, policy->logins.items, policy->logins.count, sizeof *entry);
    if (entry && has_address(&entry->addresses, author))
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

bool policy_excludes(const struct mail_policy *policy, const char *author)
{
    return author && has_address(&policy->excluded_senders, author);
}

bool policy_requires(const struct mail_policy *policy, const char *domain)
{
    for (const char *rest = domain; rest && *rest; rest = strchr(rest + 1, '.')) {
        if (has_name(&policy->require_signature, rest))
            return true;
    }
    return false;
}
