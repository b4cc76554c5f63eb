#include "daemon/access.h"

#include <errno.h>
#include <openssl/err.h>
#include <openssl/sha.h>
#include <openssl/x509v3.h>
#include <stdlib.h>

bool token_set(struct token *token, const char *text, size_t size)
{
    token->present = SHA256((const unsigned char *)text, size, token->digest) != NULL;
    return token->present;
}

const struct client_config *access_find_token(const struct config *config,
                                              const struct token *token)
{
    const struct client_config *clients = config->clients.items;
    const struct client_config *found = NULL;
    for (size_t i = 0; token->present && i < config->clients.count; i++) {
        if (clients[i].has_token &&
            CRYPTO_memcmp(clients[i].token_digest, token->digest, sizeof token->digest) == 0)
            found = &clients[i];
    }
    return found;
}

static void add_match(struct grant *grant, const struct client_config *client)
{
    if (grant->client_count < ACCESS_MATCHES_MAX)
        grant->clients[grant->client_count++] = client;
    else
        grant->too_many = true;
}

/* The groups that the peer had when it connected, for the caller to free. */
static gid_t *peer_groups(int fd, size_t *count)
{
    socklen_t size = 0;
    *count = 0;
    if (getsockopt(fd, SOL_SOCKET, SO_PEERGROUPS, NULL, &size) == 0 || errno != ERANGE)
        return NULL;
    gid_t *groups = malloc(size);
    if (groups && getsockopt(fd, SOL_SOCKET, SO_PEERGROUPS, groups, &size) == 0)
        *count = size / sizeof *groups;
    return groups;
}

static void match_unix_peer(struct grant *grant, const struct item_list *list, int fd)
{
    struct ucred peer;
    socklen_t size = sizeof peer;
    /* A TCP socket answers too, with no process and the user -1. */
    if (getsockopt(fd, SOL_SOCKET, SO_PEERCRED, &peer, &size) != 0 || peer.uid == (uid_t)-1)
        return;
    size_t group_count;
    gid_t *groups = peer_groups(fd, &group_count);
    const struct client_config *clients = list->items;
    for (const struct client_config *client = clients; client < clients + list->count; client++) {
        bool member = client->gid == peer.gid;
        for (size_t i = 0; i < group_count; i++)
            member = member || client->gid == groups[i];
        if ((client->user && client->uid == peer.uid) || (client->group && member))
            add_match(grant, client);
    }
    free(groups);
}

/* The handshake may have been checked by authorities that a reload has since withdrawn. */
static bool is_trusted(SSL *tls, X509 *certificate, SSL_CTX *context)
{
    X509_STORE_CTX *check = X509_STORE_CTX_new();
    bool trusted = check &&
                   X509_STORE_CTX_init(check, SSL_CTX_get_cert_store(context), certificate,
                                       SSL_get_peer_cert_chain(tls)) == 1 &&
                   X509_STORE_CTX_set_default(check, "ssl_client") == 1 &&
                   X509_VERIFY_PARAM_set1(X509_STORE_CTX_get0_param(check),
                                          SSL_CTX_get0_param(context)) == 1 &&
                   X509_verify_cert(check) == 1;
    X509_STORE_CTX_free(check);
    ERR_clear_error();
    return trusted;
}

/*
 * The whole name, in any case, among the DNS names; the common name counts only where there are
 * none (RFC 6125 6.4.4). OpenSSL would take a leading dot to mean every subdomain.
 */
static bool certificate_has_name(X509 *certificate, const char *name)
{
    return name[0] != '.' &&
           X509_check_host(certificate, name, 0, X509_CHECK_FLAG_NO_WILDCARDS, NULL) == 1;
}

static void match_certificate(struct grant *grant, const struct item_list *list, SSL *tls)
{
    X509 *certificate = SSL_get0_peer_certificate(tls);
    if (!certificate || !is_trusted(tls, certificate, grant->listener->tls.context))
        return;
    const struct client_config *clients = list->items;
    for (const struct client_config *client = clients; client < clients + list->count; client++) {
        if (client->certificate && certificate_has_name(certificate, client->certificate))
            add_match(grant, client);
    }
}

void access_grant(struct grant *grant, const struct config *config,
                  const struct listener_config *listener, const struct transport *transport,
                  const struct token *token)
{
    *grant = (struct grant){.listener = listener};
    if (listener->protocol == PROTOCOL_MILTER || config->clients.count == 0)
        return;
    const struct client_config *holder = access_find_token(config, token);
    if (holder)
        add_match(grant, holder);
    if (transport->tls)
        match_certificate(grant, &config->clients, transport->tls);
    else
        match_unix_peer(grant, &config->clients, transport->fd);
}

static const cbind_key *key_in_set(const struct signer_set *set, const cbind_keyring *ring,
                                   const char *signer, const char *name)
{
    if (signer || set->all)
        return cbind_keyring_signing_key(ring, signer, name);
    const cbind_key *key = NULL;
    for (size_t i = 0; !key && i < set->names.count; i++)
        key = cbind_keyring_signing_key(ring, set->names.items[i], name);
    return key;
}

static void explain_refusal(const struct grant *grant, const char *signer, struct fault *fault)
{
    if (grant->client_count > 0)
        fault_set(fault, FAULT_FORBIDDEN, "the client \"%s\" may not sign as %s",
                  grant->clients[0]->name, signer ? signer : "anyone");
    else if (grant->listener->sign || grant->listener->protocol == PROTOCOL_MILTER)
        fault_set(fault, FAULT_FORBIDDEN, "this listener does not sign as %s",
                  signer ? signer : "anyone");
    else
        fault_set(fault, FAULT_FORBIDDEN,
                  "signing is closed: it needs a token, Unix user or certificate that is listed in "
                  "the daemon's \"clients\", or a listener with sign = true");
}

/* The signers of the peer's clients and then of its listener, one set for each. Returns the count.
 */
static size_t granted_sets(const struct grant *grant, bool for_mail,
                           const struct signer_set *sets[ACCESS_MATCHES_MAX + 1])
{
    size_t count = 0;
    for (size_t i = 0; i < grant->client_count; i++) {
        if (!for_mail || grant->clients[i]->mail)
            sets[count++] = &grant->clients[i]->signers;
    }
    const struct listener_config *listener = grant->listener;
    if (listener->protocol == PROTOCOL_MILTER || (listener->sign && (!for_mail || listener->mail)))
        sets[count++] = &listener->signers;
    return count;
}

static const cbind_key *granted_key(const struct grant *grant, bool for_mail,
                                    const cbind_keyring *ring, const char *signer, const char *name,
                                    struct fault *fault)
{
    if (grant->too_many) {
        fault_set(fault, FAULT_FORBIDDEN, "this peer matches more than %d \"clients\" entries",
                  ACCESS_MATCHES_MAX);
        return NULL;
    }
    const struct signer_set *sets[ACCESS_MATCHES_MAX + 1];
    size_t count = granted_sets(grant, for_mail, sets);
    bool allowed = false;
    for (size_t i = 0; i < count; i++) {
        const struct signer_set *set = sets[i];
        if (signer ? !signer_set_has(set, signer) : !set->all && set->names.count == 0)
            continue;
        allowed = true;
        const cbind_key *key = key_in_set(set, ring, signer, name);
        if (key)
            return key;
    }
    if (allowed)
        fault_set(fault, FAULT_NO_KEY, "the daemon has no private key%s%s for %s",
                  name ? " named " : "", name ? name : "", signer ? signer : "this client");
    else if (for_mail && count == 0)
        fault_set(fault, FAULT_FORBIDDEN,
                  "signing mail is closed: it needs mail = true on this peer's entry in the "
                  "daemon's \"clients\", or on a listener with sign = true");
    else if (for_mail)
        fault_set(fault, FAULT_FORBIDDEN,
                  "no client or listener with mail = true lets this peer sign mail as %s",
                  signer ? signer : "anyone");
    else
        explain_refusal(grant, signer, fault);
    return NULL;
}

const cbind_key *access_signing_key(const struct grant *grant, const cbind_keyring *ring,
                                    const char *signer, const char *name, struct fault *fault)
{
    return granted_key(grant, false, ring, signer, name, fault);
}

const cbind_key *access_mail_key(const struct grant *grant, const cbind_keyring *ring,
                                 const char *signer, const char *name, struct fault *fault)
{
    return granted_key(grant, true, ring, signer, name, fault);
}
