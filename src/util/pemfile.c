#include "util/pemfile.h"

#include <openssl/err.h>
#include <openssl/pem.h>

#define FILE_MAX (4 * MIB)

bool pemfile_open(struct pemfile *file, const char *path, struct fault *fault)
{
    *file = (struct pemfile){.path = path};
    return textfile_read(path, FILE_MAX, &file->text, &file->status, fault) &&
           pemfile_open_text(file, fault);
}

bool pemfile_open_text(struct pemfile *file, struct fault *fault)
{
    file->reader = BIO_new_mem_buf(file->text.data, (int)file->text.size);
    return file->reader || fault_no_memory(fault);
}

void pemfile_close(struct pemfile *file)
{
    BIO_free(file->reader);
    buffer_wipe(&file->text);
}

/* Without this callback OpenSSL would prompt for a passphrase on the terminal. */
static int refuse_passphrase(char *passphrase, int capacity, int is_writing, void *was_asked)
{
    (void)passphrase, (void)capacity, (void)is_writing;
    if (was_asked)
        *(bool *)was_asked = true;
    return -1;
}

static bool use_certificate(SSL_CTX *context, X509 *certificate, enum pemfile_role role,
                            bool is_first)
{
    if (role == PEMFILE_OWN_CHAIN)
        return (is_first ? SSL_CTX_use_certificate(context, certificate)
                         : SSL_CTX_add1_chain_cert(context, certificate)) == 1;
    return X509_STORE_add_cert(SSL_CTX_get_cert_store(context), certificate) == 1 &&
           (role != PEMFILE_CLIENT_AUTHORITIES || SSL_CTX_add_client_CA(context, certificate) == 1);
}

bool pemfile_use_certificates(const struct pemfile *file, SSL_CTX *context, enum pemfile_role role,
                              size_t *count)
{
    *count = 0;
    X509 *certificate;
    while ((certificate = PEM_read_bio_X509(file->reader, NULL, refuse_passphrase, NULL))) {
        bool used = use_certificate(context, certificate, role, (*count)++ == 0);
        X509_free(certificate);
        if (!used)
            return false;
    }
    /* Tells the end of the file from a damaged certificate. */
    return ERR_GET_REASON(ERR_peek_last_error()) == PEM_R_NO_START_LINE;
}

enum pemfile_key pemfile_use_key(const struct pemfile *file, SSL_CTX *context)
{
    bool is_encrypted = false;
    /* Rewind, since the certificates may have been read from the same file. */
    BIO_reset(file->reader);
    EVP_PKEY *key = PEM_read_bio_PrivateKey(file->reader, NULL, refuse_passphrase, &is_encrypted);
    if (!key)
        return is_encrypted ? PEMFILE_KEY_ENCRYPTED : PEMFILE_KEY_ABSENT;
    bool fits =
        SSL_CTX_use_PrivateKey(context, key) == 1 && SSL_CTX_check_private_key(context) == 1;
    EVP_PKEY_free(key);
    return fits ? PEMFILE_KEY_USED : PEMFILE_KEY_UNFIT;
}
