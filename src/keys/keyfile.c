#include "keys/keyfile.h"

#include <dirent.h>
#include <errno.h>
#include <limits.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "keys/jwk_set.h"
#include "keys/pkcs8.h"
#include "util/span.h"
#include "util/textfile.h"

#define KEYFILE_SIZE_MAX (256 * KIB)

static bool has_suffix(const char *name, const char *suffix)
{
    size_t size = strlen(name);
    return size > strlen(suffix) && strcmp(name + size - strlen(suffix), suffix) == 0;
}

static cbind_key *parse_pem(const struct buffer *text, const struct key_spec *spec,
                            struct fault *fault)
{
    /*
     * cbind_key_from_pem prefers its arguments to the file's Signer: and Key: lines. To let the
     * file win, try with neither argument, then with each alone, and only then with both.
     */
    const char *attempts[][2] = {
        {NULL, NULL}, {NULL, spec->name}, {spec->signer, NULL}, {spec->signer, spec->name}};
    cbind_error error = {0};
    size_t i = spec->file_names_win ? 0 : COUNT_OF(attempts) - 1;
    for (; i < COUNT_OF(attempts) && error.code != CBIND_E_MEMORY; i++) {
        cbind_key *key =
            cbind_key_from_pem(text->data, text->size, attempts[i][0], attempts[i][1], &error);
        if (key)
            return key;
    }
    fault_from_library(fault, &error);
    fault_prefix(fault, "%s", spec->file);
    return NULL;
}

static bool get_passphrase(const struct key_spec *spec, struct buffer *passphrase,
                           struct fault *fault)
{
    if (spec->passphrase_file)
        return textfile_read_passphrase(spec->passphrase_file, "passphrase", spec->allow_readable,
                                        passphrase, fault);
    if (!spec->prompt)
        return fault_set(fault, FAULT_NO_KEY,
                         "this key is encrypted, and needs \"passphrase_file\"");
    char prompt[PATH_MAX + 32];
    snprintf(prompt, sizeof prompt, "Passphrase for %s", spec->file);
    return spec->prompt(prompt, passphrase, fault) || fault_prefix(fault, "this key is encrypted");
}

static cbind_key *parse_encrypted_pem(const struct buffer *text, const struct key_spec *spec,
                                      struct fault *fault)
{
    struct buffer passphrase = {0};
    struct buffer plain = {0};
    cbind_key *key = NULL;
    if (get_passphrase(spec, &passphrase, fault) &&
        pkcs8_decrypt(span_of_buffer(text), span_of_buffer(&passphrase), &plain, fault))
        key = parse_pem(&plain, spec, fault);
    else
        fault_prefix(fault, "%s", spec->file);
    buffer_wipe(&passphrase);
    buffer_wipe(&plain);
    return key;
}

static cbind_key *parse_any_pem(const struct buffer *text, const struct stat *status,
                                const struct key_spec *spec, enum keyfile_use use,
                                struct fault *fault)
{
    cbind_key *key = parse_pem(text, spec, fault);
    bool is_private = key && cbind_key_is_private(key);
    /* A public key may stand beside an encrypted one, and is enough to verify. */
    bool must_decrypt =
        !is_private && (!key || use == KEYFILE_SIGN) && pkcs8_is_encrypted(span_of_buffer(text));
    bool refused = (is_private || must_decrypt) && !spec->allow_readable &&
                   !textfile_check_secret(spec->file, status, "private key", fault);
    if (refused || must_decrypt) {
        cbind_key_free(key);
        key = refused ? NULL : parse_encrypted_pem(text, spec, fault);
    }
    return key;
}

cbind_key *keyfile_public_half(const cbind_key *key, const char *signer, const char *name,
                               struct fault *fault)
{
    cbind_error error;
    cbind_bytes spki = cbind_key_spki(key);
    cbind_key *half =
        cbind_key_from_spki(spki.data, spki.size, signer ? signer : cbind_key_signer(key),
                            name ? name : cbind_key_name(key), &error);
    if (!half)
        fault_from_library(fault, &error);
    return half;
}

static cbind_key *parse_key(const struct buffer *text, const struct stat *status,
                            const struct key_spec *spec, enum keyfile_use use, struct fault *fault)
{
    cbind_key *key = parse_any_pem(text, status, spec, use, fault);
    if (!key || cbind_key_is_private(key) == (use == KEYFILE_SIGN))
        return key;
    cbind_key *half = NULL;
    if (use == KEYFILE_VERIFY)
        half = keyfile_public_half(key, NULL, NULL, fault);
    else
        fault_set(fault, FAULT_NO_KEY,
                  "%s: this is a public key, and signing needs the private key, which "
                  "`cbind keygen` writes to the .key file",
                  spec->file);
    cbind_key_free(key);
    return half;
}

cbind_key *keyfile_read(const struct key_spec *spec, enum keyfile_use use, struct fault *fault)
{
    struct buffer text = {0};
    struct stat status = {0};
    if (!textfile_read(spec->file, KEYFILE_SIZE_MAX, &text, &status, fault))
        return NULL;
    cbind_key *key = parse_key(&text, &status, spec, use, fault);
    buffer_wipe(&text);
    return key;
}

/* The file is read only once, since it may be a pipe. */
static void read_keys_of_file(const struct key_spec *spec, enum keyfile_use use, keyfile_fn *take,
                              void *arg)
{
    struct buffer text = {0};
    struct stat status = {0};
    struct fault fault = {0};
    if (!textfile_read(spec->file, KEYFILE_SIZE_MAX, &text, &status, &fault))
        take(arg, spec->file, NULL, &fault);
    else if (use == KEYFILE_VERIFY && jwk_set_is_json(span_of_buffer(&text)))
        jwk_set_read_each(span_of_buffer(&text), spec, take, arg);
    else
        take(arg, spec->file, parse_key(&text, &status, spec, use, &fault), &fault);
    buffer_wipe(&text);
}

bool keyfile_is_directory(const char *path)
{
    struct stat status;
    return stat(path, &status) == 0 && S_ISDIR(status.st_mode);
}

/* Hidden entries are editors' locks, or the ..data link and its target in a Kubernetes volume. */
static int is_visible(const struct dirent *entry)
{
    return entry->d_name[0] != '.';
}

static bool find_entry(char path[PATH_MAX], const char *directory, const char *name,
                       struct fault *fault)
{
    const char *slash = directory[strlen(directory) - 1] == '/' ? "" : "/";
    if (snprintf(path, PATH_MAX, "%s%s%s", directory, slash, name) >= PATH_MAX)
        return fault_set(fault, FAULT_TOO_LARGE, "%s: its path is too long, in %s", name,
                         directory);
    struct stat status;
    /* Opening a FIFO would block for ever. */
    return stat(path, &status) != 0 || S_ISREG(status.st_mode) ||
           fault_set(fault, FAULT_BAD_REQUEST, "%s: this is not an ordinary file", path);
}

static int list_directory(const struct key_spec *spec, struct dirent ***entries,
                          struct fault *fault)
{
    if (!spec->file_names_win && (spec->signer || spec->name)) {
        fault_set(fault, FAULT_BAD_REQUEST,
                  "%s is a directory, which takes no \"signer\" or \"name\"", spec->file);
        return -1;
    }
    int count = scandir(spec->file, entries, is_visible, alphasort);
    if (count < 0)
        fault_set(fault, FAULT_NOT_FOUND, "%s: cannot list it: %s", spec->file, strerror(errno));
    return count;
}

void keyfile_read_each(const struct key_spec *spec, enum keyfile_use use, keyfile_fn *take,
                       void *arg)
{
    struct fault fault = {0};
    if (!keyfile_is_directory(spec->file)) {
        read_keys_of_file(spec, use, take, arg);
        return;
    }
    struct dirent **entries = NULL;
    int count = list_directory(spec, &entries, &fault);
    if (count < 0)
        take(arg, spec->file, NULL, &fault);
    char path[PATH_MAX];
    /* Each file names its own key. */
    struct key_spec entry = *spec;
    entry.file = path;
    entry.signer = entry.name = NULL;
    for (int i = 0; i < count; i++) {
        if (has_suffix(entries[i]->d_name, use == KEYFILE_SIGN ? ".key" : ".pub")) {
            if (find_entry(path, spec->file, entries[i]->d_name, &fault))
                read_keys_of_file(&entry, use, take, arg);
            else
                take(arg, path, NULL, &fault);
        }
        free(entries[i]);
    }
    free(entries);
}
