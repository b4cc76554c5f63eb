/* The `mail` group, which fills a struct mail_policy. */
#include <ctype.h>
#include <string.h>

#include "daemon/config/parts.h"

#define ASCII_HINT "write an international domain in its xn-- form"

static bool is_domain(const char *text)
{
    char lower[CBIND_SIGNER_MAX];
    size_t size = strlen(text);
    if (size > sizeof lower)
        return false;
    for (size_t i = 0; i < size; i++)
        lower[i] = (char)tolower((unsigned char)text[i]);
    return size > 0 && cbind_signer_valid(lower, size);
}

static bool is_domain_pattern(const char *text)
{
    return is_domain(text + (text[0] == '.'));
}

/* Some tools take "*@domain" for all of a domain; here it would quietly match nothing. */
static bool is_address_pattern(const char *text)
{
    const char *at = strrchr(text, '@');
    return at && is_domain(at + 1) && strncmp(text, "*@", 2) != 0 && !strchr(text, '<');
}

static bool is_name(const char *text)
{
    return strlen(text) <= POLICY_NAME_MAX;
}

struct form {
    bool (*fits)(const char *text);
    const char *description;
};

static const struct form name_form = {is_name, "names of up to 255 bytes"};
static const struct form address_form = {is_address_pattern,
                                         "\"user@domain\" or \"@domain\"; " ASCII_HINT};
static const struct form domain_form = {is_domain_pattern,
                                        "\"domain\", or \".domain\" for all below it; " ASCII_HINT};

static bool check(struct loader *loader, const config_setting_t *where, const char *member,
                  struct string_list list, const struct form *form)
{
    for (size_t i = 0; i < list.count; i++) {
        if (!form->fits(list.items[i]))
            return loader_fail(loader, where, member, "\"%s\" cannot hold \"%s\": it takes %s",
                               member, list.items[i], form->description);
    }
    return true;
}

static bool finish_login(struct loader *loader, const config_setting_t *where, void *target)
{
    struct login_entry *entry = target;
    return check(loader, where, "login", (struct string_list){&entry->login, 1}, &name_form) &&
           check(loader, where, "addresses", entry->addresses, &address_form);
}

static bool finish_mail(struct loader *loader, const config_setting_t *where, void *target)
{
    struct mail_policy *policy = target;
    const char *twice = policy_sort(policy);
    if (twice)
        return loader_fail(loader, where, "logins", "the login \"%s\" has two entries", twice);
    if (policy->login_domain && !is_domain(policy->login_domain))
        return loader_fail(
            loader, where, "login_domain",
            "\"login_domain\" must be a domain, such as \"example.org\"; " ASCII_HINT);
    return check(loader, where, "daemon_names", policy->daemon_names, &name_form) &&
           check(loader, where, "excluded_senders", policy->excluded_senders, &address_form) &&
           check(loader, where, "require_signature", policy->require_signature, &domain_form) &&
           check(loader, where, "require_pass", policy->require_pass, &domain_form);
}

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
    {LOGIN_RISK_UNCHECKED, "mail.login_check",
     "every login can sign as anyone in each of the domains that have keys; see postfix.md"},
};

void warn_about_logins(const struct config *config)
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
    {"login_check", SETTING_CHOICE, AT(login_check), .choices = login_checks},
    {"login_domain", SETTING_STRING, AT(login_domain)},
    {"logins", SETTING_LIST, AT(logins), .group = &login_group},
    {"excluded_senders", SETTING_STRINGS, AT(excluded_senders)},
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
