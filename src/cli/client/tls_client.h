/* TLS towards the daemon, as the --tls options describe it. */
#ifndef CLI_CLIENT_TLS_CLIENT_H
#define CLI_CLIENT_TLS_CLIENT_H

#include <openssl/ssl.h>

#include "cli/args.h"

bool tls_client_is_wanted(const struct command *command);
/* The client accepts only a certificate for `host`, or for --tls-name. The caller frees it. */
SSL *tls_client_new(const struct command *command, const char *host, struct fault *fault);
/* Explains why the last call failed with SSL_ERROR_SSL. Returns false. */
bool tls_client_fault(const SSL *client, struct fault *fault);

#endif
