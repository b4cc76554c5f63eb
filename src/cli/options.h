/* Options that several verbs share. Each comment names the module that reads them. */
#ifndef CLI_OPTIONS_H
#define CLI_OPTIONS_H

#include "cli/args.h"

/* local.h. --signer and --key name a key whose file has no Signer: and Key: lines. */
extern const struct cli_option option_key_file, option_trust, option_signer, option_key;
extern const struct cli_option option_passphrase_file, option_allow_readable;
extern const struct cli_option option_subdomains, option_dns, option_dns_server, option_timeout;
/* destination.h */
extern const struct cli_option option_output, option_in_place;
/* print.h. With --json, main prints an error as JSON too. */
extern const struct cli_option option_json, option_color, option_quiet;
/* remote.h */
extern const struct cli_option option_connect, option_token_file, option_allow_plain_token;
extern const struct cli_option option_tls, option_tls_ca, option_tls_cert, option_tls_key;
extern const struct cli_option option_tls_name;

#define OPTIONS_FOR_KEY_FILE &option_key_file, &option_passphrase_file
#define OPTIONS_FOR_ACCESS                                                                         \
    &option_token_file, &option_allow_plain_token, &option_tls, &option_tls_ca, &option_tls_cert,  \
        &option_tls_key, &option_tls_name
#define OPTIONS_FOR_DAEMON                                                                         \
    &option_allow_readable, &option_connect, &option_timeout, OPTIONS_FOR_ACCESS

/* Reads --timeout. Leaves *milliseconds alone without it. */
bool options_timeout(const struct command *command, unsigned *milliseconds, struct fault *fault);

#endif
