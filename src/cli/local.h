/* What the command needs to work without a daemon: keys, DNS and an event loop. */
#ifndef CLI_LOCAL_H
#define CLI_LOCAL_H

#include "cli/args.h"
#include "keys/dns/resolver.h"
#include "keys/keyfile.h"

#define LOCAL_MAIL_MAX (256 * MIB)

struct local {
    struct op_env env; /* no text limit, no budget, and any private key may sign */
    cbind_keyring *ring;
    struct local_key *signing_keys;
    struct event_base *base; /* NULL while DNS is off */
    bool woken;
};

/* Applies --key-file, --trust, --dns and --dns-server. Close it even after a failure. */
bool local_open(struct local *local, const struct command *command, struct fault *fault);
void local_close(struct local *local);

bool local_wants_dns(const struct command *command);
/* Reads --dns-server and --timeout. */
bool local_dns_options(const struct command *command, struct resolver_options *options,
                       struct fault *fault);
/*
 * For a path or a pkcs11: URI, with --passphrase-file and --allow-readable. --signer and --key
 * stand in for missing Signer: and Key: lines. It borrows from its arguments.
 */
struct key_spec local_key_spec(const struct command *command, const char *source);
/* From a public or private key file, or a token. The caller frees it. */
cbind_key *local_read_public_key(const struct key_spec *spec, struct fault *fault);

/* To wait for DNS: pass local_wake and the struct local as the callback, then call local_wait. */
void local_wake(void *local);
bool local_wait(struct local *local, struct fault *fault);

#endif
