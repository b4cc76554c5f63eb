#include "mail/policy.h"

#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <strings.h>

/* For items that are a name, or start with one. */
static int compare_any_case(const void *left, const void *right)
{
    return strcasecmp(*(const char *const *)left, *(const char *const *)right);
}

static void sort_by_name(void *items, size_t count, size_t size)
{
    if (count > 0)
        qsort(items, count, size, compare_any_case);
}

static const void *find_by_name(const char *name, const void *items, size_t count, size_t size)
{
    return count > 0 ? bsearch(&name, items, count, size, compare_any_case) : NULL;
}

static void sort_names(struct string_list *list)
{
    sort_by_name(list->items, list->count, sizeof *list->items);
}

static bool has_name(const struct string_list *list, const char *name)
{
    return find_by_name(name, list->items, list->count, sizeof *list->items) != NULL;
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
    sort_names(&policy->require_pass);
    struct login_entry *entries = policy->logins.items;
    sort_by_name(entries, policy->logins.count, sizeof *entries);
    for (size_t i = 0; i < policy->logins.count; i++) {
        sort_names(&entries[i].addresses);
        if (i > 0 && compare_any_case(&entries[i - 1], &entries[i]) == 0)
            return entries[i].login;
    }
    return NULL;
}

/* ---- Outgoing mail ---- */

static bool entry_grants(const struct mail_policy *policy, const char *login, const char *author)
{
    const struct login_entry *entry =
        find_by_name(login, policy->logins.items, policy->logins.count, sizeof *entry);
    return entry && has_address(&entry->addresses, author);
}

/* A login in `login_domain` may stand in `logins` with or without that domain. */
static bool logins_grant(const struct mail_policy *policy, const char *login, const char *author)
{
    if (entry_grants(policy, login, author))
        return true;
    const char *at = strchr(login, '@');
    if (!at || !policy->login_domain || strcasecmp(at + 1, policy->login_domain) != 0)
        return false;
    char local_part[POLICY_NAME_MAX + 1];
    snprintf(local_part, sizeof local_part, "%.*s", (int)(at - login), login);
    return entry_grants(policy, local_part, author);
}

static bool login_check_grants(enum login_check check, const char *login, const char *author)
{
    if (check == LOGIN_LISTED)
        return false;
    const char *at_domain = strrchr(author, '@');
    const char *at_realm = strrchr(login, '@');
    if (!at_realm) {
        size_t local_size = (size_t)(at_domain - author);
        return strlen(login) == local_size && strncasecmp(login, author, local_size) == 0;
    }
    if (check == LOGIN_DOMAIN)
        return strcasecmp(at_realm, at_domain) == 0;
    return strcasecmp(login, author) == 0;
}

static bool login_may_use(const struct mail_policy *policy, const char *login, const char *author)
{
    if (!login || !*login || strlen(login) > POLICY_NAME_MAX)
        return false;
    if (policy->login_check == LOGIN_ANY)
        return true;
    if (!author || !strchr(author, '@'))
        return false;
    char qualified[POLICY_NAME_MAX + 1 + CBIND_SIGNER_MAX + 1];
    if (policy->login_domain && !strchr(login, '@')) {
        snprintf(qualified, sizeof qualified, "%s@%s", login, policy->login_domain);
        login = qualified;
    }
    return logins_grant(policy, login, author) ||
           login_check_grants(policy->login_check, login, author);
}

bool policy_is_outgoing(const struct mail_policy *policy, const struct mail_origin *origin,
                        const char *author)
{
    return origin->trusted ||
           (origin->daemon_name && has_name(&policy->daemon_names, origin->daemon_name)) ||
           login_may_use(policy, origin->login, author);
}

bool policy_excludes(const struct mail_policy *policy, const char *author)
{
    return author && has_address(&policy->excluded_senders, author);
}

unsigned policy_login_risks(const struct mail_policy *policy, size_t domains)
{
    if (domains < 2 || policy->login_check == LOGIN_LISTED)
        return 0;
    if (policy->login_check == LOGIN_ANY)
        return LOGIN_RISK_UNCHECKED;
    unsigned risks = policy->login_domain ? 0 : LOGIN_RISK_NO_DOMAIN;
    return policy->login_check == LOGIN_DOMAIN ? risks | LOGIN_RISK_REALM : risks;
}

/* ---- Incoming mail ---- */

static bool has_domain(const void *list, const char *domain)
{
    for (const char *rest = domain; rest && *rest; rest = strchr(rest + 1, '.')) {
        if (has_name(list, rest))
            return true;
    }
    return false;
}

static bool may_be_from(const struct mail *mail, const struct string_list *domains)
{
    return domains->count > 0 && (!mail || mail_names_domain(mail, has_domain, domains));
}

enum requirement policy_requirement(const struct mail_policy *policy, const struct mail *mail)
{
    if (may_be_from(mail, &policy->require_pass))
        return REQUIRE_PASS;
    return may_be_from(mail, &policy->require_signature) ? REQUIRE_SIGNATURE : REQUIRE_NOTHING;
}
