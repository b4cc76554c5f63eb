/*
 * Key files in PEM (RFC 7468). OpenSSL's PEM reader refuses keys as people paste and save them:
 * indented, on one line, with blank lines or with bare CRs.
 */
#include <openssl/err.h>
#include <openssl/pem.h>
#include <stdio.h>
#include <stdlib.h>

#include "lib/base64.h"
#include "lib/error.h"
#include "lib/key.h"
#include "lib/line.h"
#include "lib/utf8.h"

#define COUNT(array) (sizeof(array) / sizeof((array)[0]))

static const char encrypted[] =
    "this key is encrypted; write it without a pass phrase: openssl pkey -in FILE -out NEW";
static const char openssh[] = "this is an OpenSSH key, not a PEM key; make one with cbind keygen";

static const struct {
    const char *begin;
    const char *end;
    enum cbind_der_type type;
} key_labels[] = {
#define LABEL(text) "-----BEGIN " text "-----", "-----END " text "-----"
    {LABEL("PUBLIC KEY"), CBIND_DER_SPKI},
    {LABEL("PRIVATE KEY"), CBIND_DER_PKCS8},
    {LABEL("RSA PUBLIC KEY"), CBIND_DER_RSA_PUBLIC},
    {LABEL("RSA PRIVATE KEY"), CBIND_DER_RSA_PRIVATE},
    {LABEL("EC PRIVATE KEY"), CBIND_DER_EC_PRIVATE},
#undef LABEL
};

/* What gives away a file that holds no key of ours. The first match counts. */
static const struct {
    const char *mark;
    const char *message;
} other_files[] = {
    {"BEGIN ENCRYPTED PRIVATE KEY", encrypted},
    {"BEGIN OPENSSH PRIVATE KEY", openssh},
    {"BEGIN SSH2 ", openssh},
    {"ssh-ed25519 ", openssh},
    {"ssh-rsa ", openssh},
    {"ecdsa-sha2-nistp", openssh},
    {"PuTTY-User-Key-File", "this is a PuTTY key, not a PEM key; make one with cbind keygen"},
    {"BEGIN PGP ", "this is PGP data, not a PEM key; make one with cbind keygen"},
    {"CERTIFICATE REQUEST-----", "this is a certificate request, not a key"},
    {"CERTIFICATE-----", "this is a certificate, not a key; its public key comes from: "
                         "openssl x509 -in FILE -pubkey -noout"},
    {"BEGIN DSA ", "this key's type is DSA; it must be Ed25519, EC on P-256, or plain RSA"},
    {"BEGIN CONTENT BINDING", "this is a text with a content binding block, not a key"},
    {"\"kty\"", "this is a JSON web key, not a PEM key"},
};

struct pem_block {
    enum cbind_der_type type;
    cbind_bytes above;
    cbind_bytes body;
};

static const uint8_t *find(cbind_bytes text, const char *mark)
{
    return text.size > 0 ? memmem(text.data, text.size, mark, strlen(mark)) : NULL;
}

static const char *describe_other(cbind_bytes file)
{
    if (file.size == 0)
        return "the file is empty";
    for (size_t i = 0; i < COUNT(other_files); i++)
        if (find(file, other_files[i].mark))
            return other_files[i].message;
    if (memmem(file.data, file.size, "B\0E\0G\0I\0N", 9))
        return "this file is in UTF-16; save it as UTF-8";
    if (file.size > 1 && file.data[0] == 0x30 && !cbind_utf8_valid(file))
        return "this looks like binary DER, not PEM; convert it: openssl pkey -inform DER -in FILE";
    return "there is no PEM key here: no BEGIN PRIVATE KEY or BEGIN PUBLIC KEY line";
}

/* Finds the file's one key. A certificate or curve parameters may stand beside it. */
static bool find_pem(cbind_bytes file, struct pem_block *block, cbind_error *error)
{
    bool found = false;
    for (size_t i = 0; i < COUNT(key_labels); i++) {
        const uint8_t *begin = find(file, key_labels[i].begin);
        if (!begin)
            continue;
        cbind_bytes above = {file.data, (size_t)(begin - file.data)};
        cbind_bytes rest = file;
        cbind_bytes_skip(&rest, above.size + strlen(key_labels[i].begin));
        if (found || find(rest, key_labels[i].begin))
            return CBIND_FAIL(error, CBIND_E_KEY,
                              "this file holds more than one key; give each a file of its own");
        const uint8_t *end = find(rest, key_labels[i].end);
        if (!end)
            return CBIND_FAIL(error, CBIND_E_KEY, "the key is cut short: it has no END line");
        *block =
            (struct pem_block){key_labels[i].type, above, {rest.data, (size_t)(end - rest.data)}};
        found = true;
    }
    if (!found)
        return CBIND_FAIL(error, CBIND_E_KEY, "%s", describe_other(file));
    return !find(block->body, "ENCRYPTED") || !find(block->body, "Proc-Type:") ||
           CBIND_FAIL(error, CBIND_E_KEY, "%s", encrypted);
}

static cbind_bytes trim(cbind_bytes text)
{
    if (text.size >= 3 && memcmp(text.data, CBIND_UTF8_BOM, 3) == 0)
        cbind_bytes_skip(&text, 3);
    while (text.size > 0 && (text.data[0] == ' ' || text.data[0] == '\t'))
        cbind_bytes_skip(&text, 1);
    while (text.size > 0 && (text.data[text.size - 1] == ' ' || text.data[text.size - 1] == '\t'))
        text.size--;
    return text;
}

/*
 * Copies the value of the last line that starts with `field`, and returns NULL without one. A value
 * that does not fit, or is not printable, comes back empty, which no check accepts.
 */
static const char *read_field(cbind_bytes text, const char *field, char *value, size_t capacity)
{
    const char *found = NULL;
    size_t field_size = strlen(field);
    for (size_t start = 0, end = 0; start < text.size; start = ++end) {
        while (end < text.size && text.data[end] != '\n' && text.data[end] != '\r')
            end++;
        cbind_bytes line = trim((cbind_bytes){text.data + start, end - start});
        if (line.size < field_size || !cbind_equal_ignoring_case(line.data, field_size, field))
            continue;
        cbind_bytes_skip(&line, field_size);
        line = trim(line);
        size_t size =
            line.size < capacity && cbind_is_printable(line.data, line.size) ? line.size : 0;
        memcpy(value, line.data, size);
        value[size] = '\0';
        found = value;
    }
    return found;
}

static cbind_key *decode_pem(const struct pem_block *block, const char *signer, const char *name,
                             cbind_error *error)
{
    struct cbind_base64 seen = {0};
    if (!cbind_base64_scan(&seen, block->body.data, block->body.size) ||
        !cbind_base64_complete(&seen) || seen.digits == 0) {
        cbind_error_set(error, CBIND_E_KEY, "the key's Base64 is damaged");
        return NULL;
    }
    uint8_t *der = cbind_allocate(seen.digits, error);
    if (!der)
        return NULL;
    size_t size = cbind_base64_decode(der, block->body.data, block->body.size);
    cbind_key *key = cbind_key_from_der(block->type, (cbind_bytes){der, size}, signer, name, error);
    OPENSSL_cleanse(der, size);
    free(der);
    return key;
}

cbind_key *cbind_key_from_pem(const void *pem, size_t size, const char *signer, const char *name,
                              cbind_error *error)
{
    struct pem_block block = {0};
    if (!cbind_key_names_check(signer ? signer : "unset", name ? name : "unset", CBIND_E_ARGUMENT,
                               error) ||
        !find_pem((cbind_bytes){pem, size}, &block, error))
        return NULL;
    char signer_line[CBIND_SIGNER_MAX + 1];
    char name_line[CBIND_KEY_NAME_MAX + 1];
    if (!signer)
        signer = read_field(block.above, "signer:", signer_line, sizeof signer_line);
    if (!name)
        name = read_field(block.above, "key:", name_line, sizeof name_line);
    if (!signer || !name) {
        cbind_error_set(error, CBIND_E_KEY, "the key has no %s line above it, and no %s was given",
                        signer ? "Key:" : "Signer:", signer ? "key name" : "signer");
        return NULL;
    }
    if (!cbind_key_names_check(signer, name, CBIND_E_KEY, error))
        return NULL;
    return decode_pem(&block, signer, name, error);
}

static bool write_file(const cbind_key *key, bool with_secret, cbind_write_fn write, void *arg,
                       cbind_error *error)
{
    ERR_set_mark();
    /* This kind of BIO wipes its memory. */
    BIO *text = BIO_new(BIO_s_secmem());
    bool made = text && BIO_printf(text, "Signer: %s\nKey: %s\n", key->signer, key->name) > 0;
    if (made && with_secret)
        made = PEM_write_bio_PrivateKey(text, key->pkey, NULL, NULL, 0, NULL, NULL) == 1;
    else if (made)
        made = PEM_write_bio(text, PEM_STRING_PUBLIC, "", key->spki, (long)key->spki_size) > 0;
    ERR_pop_to_mark();
    char *data = NULL;
    long size = made ? BIO_get_mem_data(text, &data) : 0;
    bool ok = size > 0 ? write(arg, data, (size_t)size) || CBIND_FAIL_STOPPED(error)
                       : CBIND_FAIL_OPENSSL(error, "write the key");
    BIO_free(text);
    return ok;
}

bool cbind_key_write_private(const cbind_key *key, cbind_write_fn write, void *arg,
                             cbind_error *error)
{
    if (!key->is_private)
        return CBIND_FAIL(error, CBIND_E_KEY, "this is a public key, with no private half");
    return write_file(key, true, write, arg, error);
}

bool cbind_key_write_public(const cbind_key *key, cbind_write_fn write, void *arg,
                            cbind_error *error)
{
    return write_file(key, false, write, arg, error);
}
