/* TLS certificates and keys from PEM files, for the daemon's listeners and the command alike. */
#ifndef UTIL_PEMFILE_H
#define UTIL_PEMFILE_H

#include <openssl/ssl.h>

#include "util/textfile.h"

/* Read through textfile_read, so a BOM or UTF-16 is accepted. */
struct pemfile {
    const char *path;
    struct buffer text;
    struct stat status;
    BIO *reader;
};

/* Close it also on failure, which wipes it. A zeroed one may be closed too. */
bool pemfile_open(struct pemfile *file, const char *path, struct fault *fault);
/* The same for a zeroed one whose `path` and `text` are set. */
bool pemfile_open_text(struct pemfile *file, struct fault *fault);
void pemfile_close(struct pemfile *file);

enum pemfile_role {
    PEMFILE_OWN_CHAIN,
    PEMFILE_AUTHORITIES,
    PEMFILE_CLIENT_AUTHORITIES /* also listed in the CertificateRequest */
};

/* The functions below leave the cause of a failure on OpenSSL's error queue. */

/* Adds each certificate to the context; there may be none. False if one is damaged or refused. */
bool pemfile_use_certificates(const struct pemfile *file, SSL_CTX *context, enum pemfile_role role,
                              size_t *count);

enum pemfile_key { PEMFILE_KEY_USED, PEMFILE_KEY_ABSENT, PEMFILE_KEY_ENCRYPTED, PEMFILE_KEY_UNFIT };

/* Sets the private key for the context's certificate. It never prompts for a passphrase. */
enum pemfile_key pemfile_use_key(const struct pemfile *file, SSL_CTX *context);

#endif
