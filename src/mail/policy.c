#include "mail/policy.h"

#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <strings.h>

#include "mail/author.h"
#include "util/domain.h"

static bool is_pattern(const char *name)
{
    return strchr(name, '*') != NULL;
}

/* For items that are a name, or start with one. Patterns sort first, since each must be tried. */
static int compare_any_case(const void *left, const void *right)
{
    const char *a = *(const char *const *)left;
    const char *b = *(const char *const *)right;
    int order = is_pattern(b) - is_pattern(a);
    return order != 0 ? order : strcasecmp(a, b);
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

/* ---- Addresses ---- */

/* Room for any author. */
#define ADDRESS_SIZE (AUTHOR_LOCAL_MAX + 1 + CBIND_SIGNER_MAX + 1)

/* A mismatch goes back only to the last `*`, so the time is at most the product of the lengths. */
static bool fits_pattern(const char *pattern, const char *text)
{
    const char *after_star = NULL;
    const char *retry = NULL;
    while (*text) {
        if (*pattern == '*') {
            after_star = ++pattern;
            retry = text;
        } else if (lower_case((uint8_t)*pattern) == lower_case((uint8_t)*text)) {
            pattern++;
            text++;
        } else if (after_star) {
            pattern = after_star;
            text = ++retry;
        } else {
            return false;
        }
    }
    return *pattern == '\0';
}

static bool has_mailbox(const struct string_list *list, const char *address)
{
    for (size_t i = 0; i < list->count && is_pattern(list->items[i]); i++) {
        if (fits_pattern(list->items[i], address))
            return true;
    }
    return has_name(list, address);
}

/*
 * Makes alice@ of alice+shop@ (RFC 5233 section 1). False where there is no extension. As in
 * Postfix, the first delimiter counts, and the user before it is not empty.
 */
static bool drop_extension(const struct mail_policy *policy, const char *address,
                           char base[ADDRESS_SIZE])
{
    const char *at_domain = strrchr(address, '@');
    if (!policy->recipient_delimiter || !at_domain || strlen(address) >= ADDRESS_SIZE)
        return false;
    size_t user_size = strcspn(address, policy->recipient_delimiter);
    if (user_size == 0 || address + user_size >= at_domain)
        return false;
    snprintf(base, ADDRESS_SIZE, "%.*s%s", (int)user_size, address, at_domain);
    return true;
}

static bool has_address(const struct mail_policy *policy, const struct string_list *list,
                        const char *address)
{
    const char *at_domain = strrchr(address, '@');
    char base[ADDRESS_SIZE];
    return has_mailbox(list, address) || (at_domain && has_name(list, at_domain)) ||
           (drop_extension(policy, address, base) && has_mailbox(list, base));
}

const char *policy_sort(struct mail_policy *policy)
{
    sort_names(&policy->daemon_names);
    sort_names(&policy->excluded_senders);
    sort_names(&policy->header_addresses);
    sort_names(&policy->require_signature);
    sort_names(&policy->require_pass);
    struct login_entry *entries = policy->logins.items;
    sort_by_name(entries, policy->logins.count, sizeof *entries);
    const char *twice = NULL;
    for (size_t i = 0; i < policy->logins.count; i++) {
        sort_names(&entries[i].addresses);
        if (!twice && i > 0 && compare_any_case(&entries[i - 1], &entries[i]) == 0)
            twice = entries[i].login;
    }
    return twice;
}

/* ---- Outgoing mail ---- */

void policy_spell_login(const char *login, char spelled[POLICY_LOGIN_SIZE])
{
    const char *at = strrchr(login, '@');
    char domain[CBIND_SIGNER_MAX + 1];
    if (at && domain_from_u_labels(at + 1, domain))
        snprintf(spelled, POLICY_LOGIN_SIZE, "%.*s@%s", (int)(at - login), login, domain);
    else
        snprintf(spelled, POLICY_LOGIN_SIZE, "%s", login);
}

/* A login has two entries if the configuration spells its domain in both ways. */
static bool entry_grants(const struct mail_policy *policy, const char *login, const char *author)
{
    const struct login_entry *entries = policy->logins.items;
    const struct login_entry *entry =
        find_by_name(login, entries, policy->logins.count, sizeof *entry);
    if (!entry)
        return false;
    while (entry > entries && strcasecmp(entry[-1].login, login) == 0)
        entry--;
    for (; entry < entries + policy->logins.count && strcasecmp(entry->login, login) == 0;
         entry++) {
        if (has_address(policy, &entry->addresses, author))
            return true;
    }
    return false;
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
    char qualified[POLICY_LOGIN_SIZE];
    if (policy->login_domain && !strchr(login, '@'))
        snprintf(qualified, sizeof qualified, "%s@%s", login, policy->login_domain);
    else
        policy_spell_login(login, qualified);
    char base[ADDRESS_SIZE];
    return logins_grant(policy, qualified, author) ||
           login_check_grants(policy->login_check, qualified, author) ||
           (drop_extension(policy, author, base) &&
            login_check_grants(policy->login_check, qualified, base));
}

static bool is_internal(const struct mail_policy *policy, const struct address *client)
{
    for (size_t i = 0; client && i < policy->internal_network_texts.count; i++) {
        if (network_contains(&policy->internal_networks[i], client))
            return true;
    }
    return false;
}

bool policy_is_outgoing(const struct mail_policy *policy, const struct mail_origin *origin,
                        const char *author)
{
    return origin->trusted ||
           (origin->daemon_name && has_name(&policy->daemon_names, origin->daemon_name)) ||
           is_internal(policy, origin->client) || login_may_use(policy, origin->login, author);
}

bool policy_excludes(const struct mail_policy *policy, const char *author)
{
    return author && has_address(policy, &policy->excluded_senders, author);
}

static bool is_header_address(const void *arg, const char *address)
{
    const struct mail_policy *policy = arg;
    return has_address(policy, &policy->header_addresses, address);
}

bool policy_wants_header(const struct mail_policy *policy, const struct mail *mail)
{
    return policy->header_addresses.count > 0 &&
           mail_names_address(mail, is_header_address, policy);
}

bool policy_wants_header_for(const struct mail_policy *policy, const char *recipient)
{
    cbind_bytes path = span_of_string(recipient);
    if (path.size >= 2 && path.data[0] == '<' && path.data[path.size - 1] == '>')
        path = span(path.data + 1, span_end(path) - 1);
    const uint8_t *at_sign = memrchr(path.data, '@', path.size);
    if (policy->header_addresses.count == 0 || !at_sign || at_sign - path.data > AUTHOR_LOCAL_MAX)
        return false;
    char address[ADDRESS_SIZE];
    char *domain = mempcpy(address, path.data, (size_t)(at_sign + 1 - path.data));
    return domain_to_ascii(span(at_sign + 1, span_end(path)), domain) &&
           is_header_address(policy, address);
}

unsigned policy_login_risks(const struct mail_policy *policy, size_t domains)
{
    if (domains < 2 || policy->login_check == LOGIN_LISTED)
        return 0;
    if (policy->login_check == LOGIN_ANY)
        return LOGIN_RISK_UNCHECKED;
    if (policy->login_check == LOGIN_ADDRESS)
        return policy->login_domain ? LOGIN_RISK_NAMESAKE : LOGIN_RISK_NO_DOMAIN;
    return policy->login_domain ? LOGIN_RISK_REALM : LOGIN_RISK_REALM | LOGIN_RISK_NO_DOMAIN;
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
