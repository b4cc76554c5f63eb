/* What the administrator decided about mail. Once sealed it is immutable, and threads share it. */
#ifndef PROTO_MILTER_POLICY_H
#define PROTO_MILTER_POLICY_H

#include "lib/cbind.h"
#include "util/buffer.h"

/* Longer logins and daemon names match nothing. */
#define POLICY_NAME_MAX 255

/* From mild to severe. */
enum policy_action { POLICY_ACCEPT, POLICY_QUARANTINE, POLICY_DEFER, POLICY_REJECT };

/* Which From addresses a login may use, besides those in the map. */
enum login_check {
    LOGIN_ADDRESS, /* its own; for a login without a domain, its local part in any domain */
    LOGIN_DOMAIN,  /* also any other in the login's domain */
    LOGIN_ANY
};

/* Names, or pairs of names, that are found by bisection and ignoring ASCII case. */
struct name_set {
    struct buffer entries;
};

struct milter_policy {
    struct name_set daemon_names;
    enum login_check login_check;
    struct name_set logins;           /* pairs: a login, and an address or "@domain" */
    struct name_set excluded_senders; /* addresses and "@domain" */
    bool sign_dkim_signed;
    bool dry_run;
    enum policy_action on_error;
    enum policy_action on_verdict[CBIND_VERDICT_PASS + 1];
    struct name_set require_signature; /* domains, and ".domain" for all below one */
    enum policy_action on_missing;
};

/* Sets the defaults. Add the names, then seal it. */
void milter_policy_init(struct milter_policy *policy);
/* Copies both strings; `second` is "" in a set of single names. False when out of memory. */
bool name_set_add(struct name_set *set, const char *first, const char *second);
void milter_policy_seal(struct milter_policy *policy);
/* Also takes a zeroed policy. */
void milter_policy_release(struct milter_policy *policy);

bool policy_trusts_daemon(const struct milter_policy *policy, const char *daemon_name);
/* `author` is local@domain, or NULL for mail without exactly one. An empty login may use none. */
bool policy_login_may_use(const struct milter_policy *policy, const char *login,
                          const char *author);
bool policy_excludes(const struct milter_policy *policy, const char *author);
bool policy_requires_any(const struct milter_policy *policy);
bool policy_requires(const struct milter_policy *policy, const char *domain);

#endif
