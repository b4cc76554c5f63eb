/* What the administrator decided about mail. Plain data that the configuration owns. */
#ifndef MAIL_POLICY_H
#define MAIL_POLICY_H

#include "lib/cbind.h"
#include "util/list.h"

/* Longer logins and daemon names match nothing. */
#define POLICY_NAME_MAX 255

/* From the least final to the most. */
enum policy_action { POLICY_ACCEPT, POLICY_DEFER, POLICY_QUARANTINE, POLICY_REJECT };

/* Which From addresses a login may use, besides those in the map. */
enum login_check {
    LOGIN_ADDRESS, /* its own; for a login without a domain, its local part in any domain */
    LOGIN_DOMAIN,  /* also any other in the login's domain */
    LOGIN_ANY
};

struct login_entry {
    const char *login;
    struct string_list addresses; /* addresses and "@domain" */
};

/* Names are compared ignoring ASCII case. */
struct mail_policy {
    struct string_list daemon_names;
    enum login_check login_check;
    struct item_list logins;             /* of struct login_entry */
    struct string_list excluded_senders; /* addresses and "@domain" */
    bool sign_dkim_signed;
    bool dry_run;
    enum policy_action on_error;
    enum policy_action on_verdict[CBIND_VERDICT_PASS + 1];
    struct string_list require_signature; /* domains, and ".domain" for all below one */
    enum policy_action on_missing;
};

/* Sorts the lists, as the questions below need. Returns a login that has two entries, or NULL. */
const char *policy_sort(struct mail_policy *policy);

bool policy_trusts_daemon(const struct mail_policy *policy, const char *daemon_name);
/* `author` is local@domain, or NULL for mail without exactly one. An empty login may use none. */
bool policy_login_may_use(const struct mail_policy *policy, const char *login, const char *author);
bool policy_excludes(const struct mail_policy *policy, const char *author);
bool policy_requires(const struct mail_policy *policy, const char *domain);

#endif
