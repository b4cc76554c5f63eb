/* The client's side of TLS, as the --tls options describe it. */
#ifndef CLI_CLIENT_TLS_H
#define CLI_CLIENT_TLS_H

#include <openssl/ssl.h>

#include "cli/args.h"

bool tls_is_wanted(const struct command *command);
/* A client that believes only a certificate for `host`, or for --tls-name. The caller frees it. */
SSL *tls_client_new(const struct command *command, const char *host, struct fault *fault);
/* Why the last call on the client failed with SSL_ERROR_SSL. Returns false. */
bool tls_fault(const SSL *client, struct fault *fault);

#endif
