/* Who is at the other end of a connection, and as whom they may sign. */
#ifndef DAEMON_ACCESS_H
#define DAEMON_ACCESS_H

#include "daemon/config/config.h"
#include "daemon/net/transport.h"

/* The most `clients` entries that one peer may match. Past it the peer may sign as nobody. */
#define ACCESS_MATCHES_MAX 16

struct token {
    bool present;
    uint8_t digest[CBIND_DIGEST_SIZE];
};

/* Points into one configuration. */
struct grant {
    const struct listener_config *listener;
    const struct client_config *clients[ACCESS_MATCHES_MAX]; /* a token's comes first */
    size_t client_count;
    bool too_many;
};

/* False, with the token absent, if OpenSSL fails. */
bool token_set(struct token *token, const char *text, size_t size);
/* Compares with every client's token, in constant time. NULL if none has it. */
const struct client_config *access_find_token(const struct config *config,
                                              const struct token *token);

/* Matches the token, the Unix peer and the TLS certificate against the configuration's clients. */
void access_grant(struct grant *grant, const struct config *config,
                  const struct listener_config *listener, const struct transport *transport,
                  const struct token *token);

/* The key to sign with; `signer` and `name` may be NULL. Fails as FAULT_FORBIDDEN or _NO_KEY. */
const cbind_key *access_signing_key(const struct grant *grant, const cbind_keyring *ring,
                                    const char *signer, const char *name, struct fault *fault);
/* The same for a mail message. Only a milter, and entries with `mail = true`, count. */
const cbind_key *access_mail_key(const struct grant *grant, const cbind_keyring *ring,
                                 const char *signer, const char *name, struct fault *fault);

#endif
