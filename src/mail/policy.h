/*
 * The administrator's rules for mail, and the questions that a filter asks of them before it signs
 * or verifies. disposition.h has what follows from the result. Nothing here allocates or does I/O.
 */
#ifndef MAIL_POLICY_H
#define MAIL_POLICY_H

#include "mail/mail.h"
#include "util/address.h"
#include "util/list.h"

/* Longer logins and daemon names match nothing. */
#define POLICY_NAME_MAX 255
/* The size of such a login with a domain in A-labels. */
#define POLICY_LOGIN_SIZE (POLICY_NAME_MAX + 1 + CBIND_SIGNER_MAX + 1)

/* In order of severity: where two apply, the later one is taken. */
enum policy_action { POLICY_ACCEPT, POLICY_DEFER, POLICY_QUARANTINE, POLICY_REJECT };

/* Which From addresses a login may use, besides those that `logins` grants it. */
enum login_check {
    LOGIN_ADDRESS, /* its own; for a login without a domain, its local part in any domain */
    LOGIN_DOMAIN,  /* also any other in the login's domain */
    LOGIN_ANY,
    LOGIN_LISTED /* none */
};

struct login_entry {
    const char *login;
    struct string_list addresses; /* addresses and "@domain" */
};

/*
 * The configuration owns the strings and lists. Names are compared ignoring ASCII case, and domains
 * are in A-labels. In a list of addresses, a `*` in a local part stands for any bytes.
 */
struct mail_policy {
    struct string_list daemon_names;
    struct string_list internal_network_texts;
    struct network *internal_networks; /* one for each text */
    const char *recipient_delimiter;   /* each byte starts an address extension; may be NULL */
    enum login_check login_check;
    const char *login_domain;            /* of a login that has none; may be NULL */
    struct item_list logins;             /* of struct login_entry */
    struct string_list excluded_senders; /* addresses and "@domain" */
    enum mail_carrier carrier;
    struct string_list header_addresses; /* addresses and "@domain" */
    bool sign_dkim_signed;
    bool dry_run;
    enum policy_action on_error;
    enum policy_action on_verdict[CBIND_VERDICT_PASS + 1];
    struct string_list require_signature; /* domains, and ".domain" for all below one */
    struct string_list require_pass;      /* likewise */
    enum policy_action on_missing;
};

/* How a message reached the MTA. A string is NULL or empty where the MTA gave none. */
struct mail_origin {
    bool trusted; /* all mail that comes this way is outgoing, as on a listener with `sign` */
    const char *daemon_name;
    const char *login;            /* the SASL identity (RFC 4954) */
    const struct address *client; /* of the SMTP client; NULL if there is none */
};

/* What incoming mail must have, because of its From domain. */
enum requirement {
    REQUIRE_NOTHING,
    REQUIRE_SIGNATURE, /* `pass` or `partial` */
    REQUIRE_PASS
};

/* Ways in which a login can get a signature for another person's address. */
enum login_risk {
    LOGIN_RISK_NO_DOMAIN = 1, /* `alice` may use alice@ each domain */
    LOGIN_RISK_REALM = 2,     /* a login's domain grants all of it, and SASL may not check it */
    LOGIN_RISK_UNCHECKED = 4, /* any login may use any address of each domain */
    LOGIN_RISK_NAMESAKE = 8 /* `alice` may log in as alice@ another domain, if SASL ignores that */
};

/* Sorts the lists, as the questions below need. Returns a login that has two entries, or NULL. */
const char *policy_sort(struct mail_policy *policy);

/* Writes a login of up to POLICY_NAME_MAX bytes as it is compared: with its domain in A-labels. */
void policy_spell_login(const char *login, char spelled[POLICY_LOGIN_SIZE]);

/* In both, `author` is local@domain, or NULL for mail without exactly one From mailbox. */
bool policy_is_outgoing(const struct mail_policy *policy, const struct mail_origin *origin,
                        const char *author);
bool policy_excludes(const struct mail_policy *policy, const char *author);
/* True if the mail is from one of the `header_addresses`, or has one in To or Cc. */
bool policy_wants_header(const struct mail_policy *policy, const struct mail *mail);
/* The same for an envelope recipient, with or without its angle brackets. */
bool policy_wants_header_for(const struct mail_policy *policy, const char *recipient);

/*
 * For incoming mail: the strictest requirement of any domain in its From fields. `mail` is NULL
 * where those could not be read; they might then name any domain.
 */
enum requirement policy_requirement(const struct mail_policy *policy, const struct mail *mail);

/* The risks, as a set of bits, for a filter that has the keys of so many domains. */
unsigned policy_login_risks(const struct mail_policy *policy, size_t domains);

#endif
