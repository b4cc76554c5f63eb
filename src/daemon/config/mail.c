/* The `mail` group, which fills a struct mail_policy. */
#include <string.h>
#include <strings.h>

#include "daemon/config/parts.h"
#include "util/domain.h"

/* Room for any entry of a list, with its domain in A-labels. */
#define ENTRY_SIZE (2 * KIB)

/*
 * Each of these writes an entry as the policy compares it, or returns false if it has the wrong
 * form.
 */
typedef bool spell_fn(const char *text, char spelled[ENTRY_SIZE]);

static bool spell_behind(const char *text, size_t prefix_size, char spelled[ENTRY_SIZE])
{
    cbind_bytes name = span_of_string(text + prefix_size);
    char domain[CBIND_SIGNER_MAX + 1];
    return name.size > 0 && name.data[name.size - 1] != '.' && domain_to_ascii(name, domain) &&
           cbind_signer_valid(domain, strlen(domain)) &&
           (size_t)snprintf(spelled, ENTRY_SIZE, "%.*s%s", (int)prefix_size, text, domain) <
               ENTRY_SIZE;
}

static bool spell_domain(const char *text, char spelled[ENTRY_SIZE])
{
    return spell_behind(text, 0, spelled);
}

static bool spell_domain_pattern(const char *text, char spelled[ENTRY_SIZE])
{
    return spell_behind(text, text[0] == '.', spelled);
}

/* All of a domain has one spelling, "@domain". */
static bool spell_address_pattern(const char *text, char spelled[ENTRY_SIZE])
{
    const char *at = strrchr(text, '@');
    return at && strncmp(text, "*@", 2) != 0 && !strchr(text, '<') &&
           spell_behind(text, (size_t)(at + 1 - text), spelled);
}

static bool spell_name(const char *text, char spelled[ENTRY_SIZE])
{
    return snprintf(spelled, ENTRY_SIZE, "%s", text) <= POLICY_NAME_MAX;
}

static bool spell_login(const char *text, char spelled[ENTRY_SIZE])
{
    policy_spell_login(text, spelled);
    return true;
}

struct form {
    spell_fn *spell;
    const char *description;
};

static const struct form name_form = {spell_name, "names of up to 255 bytes"};
static const struct form login_form = {spell_login, "a login"};
static const struct form address_form = {spell_address_pattern,
                                         "\"user@domain\", \"user+*@domain\" or \"@domain\""};
static const struct form domain_form = {spell_domain_pattern,
                                        "\"domain\", or \".domain\" for all below it"};
static const struct form one_domain_form = {spell_domain, "a domain, such as \"example.org\""};

/* Checks each entry, and replaces it by its spelling for the policy. */
static bool check(struct loader *loader, const config_setting_t *where, const char *member,
                  struct string_list list, const struct form *form)
{
    for (size_t i = 0; i < list.count; i++) {
        char spelled[ENTRY_SIZE];
        if (!form->spell(list.items[i], spelled))
            return loader_fail(loader, where, member, "\"%s\" cannot hold \"%s\": it takes %s",
                               member, list.items[i], form->description);
        if (strcasecmp(spelled, list.items[i]) != 0)
            list.items[i] = loader_join(loader, spelled, "");
        if (!list.items[i])
            return false;
    }
    return true;
}

static bool finish_login(struct loader *loader, const config_setting_t *where, void *target)
{
    struct login_entry *entry = target;
    return check(loader, where, "login", (struct string_list){&entry->login, 1}, &name_form) &&
           check(loader, where, "addresses", entry->addresses, &address_form);
}

/* Only entries that are written alike are a mistake, so they are compared before they are spelled.
 */
static bool finish_logins(struct loader *loader, const config_setting_t *where,
                          struct mail_policy *policy)
{
    const char *twice = policy_sort(policy);
    if (twice)
        return loader_fail(loader, where, "logins", "the login \"%s\" has two entries", twice);
    struct login_entry *entries = policy->logins.items;
    for (size_t i = 0; i < policy->logins.count; i++) {
        if (!check(loader, where, "logins", (struct string_list){&entries[i].login, 1},
                   &login_form))
            return false;
    }
    return check(loader, where, "login_domain",
                 (struct string_list){&policy->login_domain, policy->login_domain != NULL},
                 &one_domain_form);
}

/* The marks that an unquoted local part may hold (RFC 5322 section 3.2.3). */
#define DELIMITERS "!#$%&'*+-./=?^_`{|}~"

static bool check_delimiter(struct loader *loader, const config_setting_t *where, const char *text)
{
    return !text || text[strspn(text, DELIMITERS)] == '\0' ||
           loader_fail(loader, where, "recipient_delimiter",
                       "\"recipient_delimiter\" takes one or more of %s, such as \"+\"",
                       DELIMITERS);
}

static bool finish_mail(struct loader *loader, const config_setting_t *where, void *target)
{
    struct mail_policy *policy = target;
    bool ok = finish_logins(loader, where, policy) &&
              check_delimiter(loader, where, policy->recipient_delimiter) &&
              parse_networks(loader, where, "internal_networks", &policy->internal_network_texts,
                             &policy->internal_networks) &&
              check(loader, where, "daemon_names", policy->daemon_names, &name_form) &&
              check(loader, where, "header_addresses", policy->header_addresses, &address_form) &&
              check(loader, where, "excluded_senders", policy->excluded_senders, &address_form) &&
              check(loader, where, "require_signature", policy->require_signature, &domain_form) &&
              check(loader, where, "require_pass", policy->require_pass, &domain_form);
    if (ok)
        policy_sort(policy);
    return ok;
}

/* ---- Warnings ---- */

/* Counts no further than two: it only matters whether there are several. */
static size_t count_domains(const cbind_keyring *ring, const struct signer_set *signers)
{
    const char *first = NULL;
    for (size_t i = 0; i < cbind_keyring_count(ring); i++) {
        const char *signer = cbind_key_signer(cbind_keyring_at(ring, i));
        if (!signer_set_has(signers, signer) || !cbind_keyring_signing_key(ring, signer, NULL))
            continue;
        if (first && strcmp(first, signer) != 0)
            return 2;
        first = signer;
    }
    return first != NULL;
}

static const struct {
    enum login_risk risk;
    const char *setting;
    const char *message;
} login_warnings[] = {
    {LOGIN_RISK_NO_DOMAIN, "mail.login_domain",
     "the login alice can sign as alice@ each of the domains that have keys; set mail.login_domain "
     "and have SASL check a login's domain (saslauthd -r), or set mail.login_check to listed; see "
     "postfix.md"},
    {LOGIN_RISK_REALM, "mail.login_check",
     "unless SASL checks a login's domain, which saslauthd does only with -r, any user can log in "
     "as user@ another domain and sign as anyone there; mail.login_check set to listed prevents "
     "that; see postfix.md"},
    {LOGIN_RISK_NAMESAKE, "mail.login_check",
     "unless SASL checks a login's domain, which saslauthd does only with -r, alice can log in as "
     "alice@ another domain and sign as that address; mail.login_check set to listed prevents "
     "that; see postfix.md"},
    {LOGIN_RISK_UNCHECKED, "mail.login_check",
     "every login can sign as anyone in each of the domains that have keys; see postfix.md"},
};

static void warn_about_logins(const struct config *config)
{
    const struct listener_config *listeners = config->listeners.items;
    unsigned risks = 0;
    for (size_t i = 0; i < config->listeners.count; i++) {
        /* A listener with `sign` does not look at logins. */
        if (listeners[i].protocol == PROTOCOL_MILTER && !listeners[i].sign)
            risks |= policy_login_risks(&config->mail,
                                        count_domains(config->ring, &listeners[i].signers));
    }
    for (size_t i = 0; i < COUNT_OF(login_warnings); i++) {
        if (risks & login_warnings[i].risk)
            log_event(LOG_LEVEL_WARNING, "unsafe-logins", "setting", login_warnings[i].setting,
                      "message", login_warnings[i].message, NULL);
    }
}

static bool holds_host(const struct network *network, const char *host)
{
    struct address address;
    return address_from_host(host, 0, &address, &(struct fault){0}) &&
           network_contains(network, &address);
}

static bool holds_loopback(const struct network *network)
{
    struct address base = {.v6 = {.sin6_family = AF_INET6, .sin6_addr = network->base}};
    return address_is_local(&base) || holds_host(network, "127.0.0.1") ||
           holds_host(network, "::1");
}

void warn_about_mail(const struct config *config)
{
    const struct mail_policy *policy = &config->mail;
    warn_about_logins(config);
    if (policy->login_check == LOGIN_LISTED && policy->logins.count == 0)
        log_event(
            LOG_LEVEL_WARNING, "no-logins", "setting", "mail.logins", "message",
            "mail.login_check is listed and mail.logins is empty, so no login's mail is signed",
            NULL);
    for (size_t i = 0; i < policy->internal_network_texts.count; i++) {
        if (holds_loopback(&policy->internal_networks[i]))
            log_event(LOG_LEVEL_WARNING, "unsafe-networks", "setting", "mail.internal_networks",
                      "network", policy->internal_network_texts.items[i], "message",
                      "this includes loopback: if a content filter or a proxy hands outside mail "
                      "to the MTA from there, a stranger's mail with your From address is signed; "
                      "see postfix.md",
                      NULL);
    }
}

static const struct setting login_settings[] = {
    {"login", SETTING_STRING, .required = true, .offset = offsetof(struct login_entry, login)},
    {"addresses", SETTING_STRINGS, .required = true,
     .offset = offsetof(struct login_entry, addresses)},
    {0},
};

static const struct section login_group = {login_settings, sizeof(struct login_entry),
                                           finish_login};

/* In the order of their enums. Trouble that may pass is never a ground for rejecting. */
static const char *const login_checks[] = {"address", "domain", "any", "listed", NULL};
static const char *const actions[] = {"accept", "defer", "quarantine", "reject", NULL};
static const char *const temperror_actions[] = {"accept", "defer", "quarantine", NULL};
static const char *const error_actions[] = {"accept", "defer", NULL};

#define AT(field) .offset = offsetof(struct mail_policy, field)
#define ON(verdict) SETTING_CHOICE, AT(on_verdict[CBIND_VERDICT_##verdict])

static const struct setting mail_settings[] = {
    {"daemon_names", SETTING_STRINGS, AT(daemon_names)},
    {"internal_networks", SETTING_STRINGS, AT(internal_network_texts)},
    {"recipient_delimiter", SETTING_STRING, AT(recipient_delimiter)},
    {"login_check", SETTING_CHOICE, AT(login_check), .choices = login_checks},
    {"login_domain", SETTING_STRING, AT(login_domain)},
    {"logins", SETTING_LIST, AT(logins), .group = &login_group},
    {"excluded_senders", SETTING_STRINGS, AT(excluded_senders)},
    {"carrier", SETTING_CHOICE, AT(carrier), .choices = mail_carrier_names},
    {"header_addresses", SETTING_STRINGS, AT(header_addresses)},
    {"sign_dkim_signed", SETTING_BOOL, AT(sign_dkim_signed)},
    {"dry_run", SETTING_BOOL, AT(dry_run)},
    {"on_error", SETTING_CHOICE, AT(on_error), .choices = error_actions},
    {"on_none", ON(NONE), .choices = actions},
    {"on_unknown", ON(UNKNOWN), .choices = actions},
    {"on_fail", ON(FAIL), .choices = actions},
    {"on_partial", ON(PARTIAL), .choices = actions},
    {"on_temperror", ON(TEMPERROR), .choices = temperror_actions},
    {"require_signature", SETTING_STRINGS, AT(require_signature)},
    {"require_pass", SETTING_STRINGS, AT(require_pass)},
    {"on_missing", SETTING_CHOICE, AT(on_missing), .choices = actions, .initial = POLICY_REJECT},
    {0},
};

const struct section mail_group = {mail_settings, sizeof(struct mail_policy), finish_mail};
