/* The configuration, with its keys, tokens and certificates: immutable and reference-counted. */
#ifndef DAEMON_CONFIG_CONFIG_H
#define DAEMON_CONFIG_CONFIG_H

#include <openssl/ssl.h>
#include <stdatomic.h>
#include <sys/types.h>

#include "daemon/config/key_table.h"
#include "daemon/config/snapshot.h"
#include "keys/dns/resolver.h"
#include "mail/policy.h"
#include "util/address.h"
#include "util/log.h"

#define SOCKETS_MAX 64
#define WORKERS_MAX 256

enum protocol_kind { PROTOCOL_LINE, PROTOCOL_HTTP, PROTOCOL_MILTER, PROTOCOL_COUNT };
extern const char *const protocol_names[PROTOCOL_COUNT + 1];

struct signer_set {
    struct string_list names; /* as written: the first that has a key signs by default */
    const char **sorted;
    bool all;
};

struct tls_config {
    const char *certificate;
    const char *key;
    const char *key_credential;
    bool allow_readable;
    const char *client_ca;
    bool require_client_certificate;
    SSL_CTX *context; /* NULL without TLS */
};

struct listener_config {
    enum protocol_kind protocol;
    const char *address;
    const char *mode;
    const char *owner;
    const char *group;
    bool optional;
    bool sign;
    bool mail; /* `sign` opens MAIL-SIGN too */
    bool allow_plain_tokens;
    struct signer_set signers;
    struct string_list network_texts;
    struct tls_config tls;

    unsigned line;
    const char *inherited_name; /* NULL for a socket of our own, at `endpoint` */
    struct address endpoint;
    mode_t permissions;
    uid_t uid; /* (uid_t)-1 and (gid_t)-1 change nothing */
    gid_t gid;
    struct network *networks;
};

struct client_config {
    const char *name;
    const char *token_file;
    const char *token_credential;
    bool allow_readable;
    const char *user;
    const char *group;
    const char *certificate;
    struct signer_set signers;
    bool mail; /* it may use MAIL-SIGN, for those signers */

    bool has_token;
    uint8_t token_digest[CBIND_DIGEST_SIZE]; /* the token itself is not kept */
    uid_t uid;
    gid_t gid;
};

struct log_config {
    enum log_level level;
    enum log_target target;
    int facility; /* syslog's */
};

struct limits_config {
    size_t text;
    size_t line;
    size_t mail;
    size_t memory;
    size_t connections;
    cbind_limits library;
};

/* In seconds. */
struct timeouts_config {
    size_t idle;
    size_t stall;
    size_t request;
    size_t milter;
    size_t drain;
};

struct dns_config {
    bool enable;
    struct string_list servers;
    size_t timeout;
    size_t cache_entries;
    size_t max_ttl;
    size_t negative_ttl;
    struct resolver_options options;
};

struct config {
    atomic_size_t references;
    struct arena arena;
    const char *path;

    size_t workers;
    const char *user;
    const char *group;
    size_t idle_exit;
    struct log_config log;
    struct limits_config limits;
    struct timeouts_config timeouts;
    struct dns_config dns;
    struct item_list listeners; /* of struct listener_config */
    struct item_list keys;
    struct item_list trust;
    struct item_list clients; /* of struct client_config */
    struct mail_policy mail;

    uid_t uid; /* of `user` and `group`; else (uid_t)-1 and (gid_t)-1 */
    gid_t gid;
    struct key_table signing_keys;
    int key_process;     /* the control socket of the one that has their secrets, or -1 */
    cbind_keyring *ring; /* of public keys; cbind_keyring_signing_key finds those that sign */
    cbind_keyring *subdomain_keys; /* those of `ring` that have `subdomains = true` */
    /* The entry of each listening socket. sockets.c fills this in before workers see it. */
    const struct listener_config *listener_of[SOCKETS_MAX];
};

/*
 * Loads and checks everything that the file names, and fills the snapshot; or replays that. NULL,
 * with "FILE:LINE: why", on failure.
 */
struct config *config_load(const char *path, struct snapshot *snapshot, struct fault *fault);
struct config *config_ref(struct config *config);
/* Accepts NULL. */
void config_unref(struct config *config);

/* Prints the dotted name of each setting on a line. */
void config_list_settings(FILE *out);

bool signer_set_has(const struct signer_set *set, const char *signer);

/* Refuses a listener's settings that are unsafe where its socket is bound. */
bool listener_check_exposure(const struct listener_config *listener, const struct address *bound,
                             struct fault *fault);

#endif
