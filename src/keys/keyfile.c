#include "keys/keyfile.h"

#include <dirent.h>
#include <errno.h>
#include <limits.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "util/textfile.h"

#define KEYFILE_SIZE_MAX (256 * KIB)

static bool has_suffix(const char *name, const char *suffix)
{
    size_t size = strlen(name);
    return size > strlen(suffix) && strcmp(name + size - strlen(suffix), suffix) == 0;
}

static cbind_key *key_file_fault(const char *path, const cbind_error *error, struct fault *fault)
{
    fault_from_library(fault, error);
    fault_prefix(fault, "%s", path);
    return NULL;
}

struct key_names {
    const char *signer;
    const char *name;
    bool file_wins;
};

static cbind_key *parse_key_file(const struct buffer *text, struct key_names names,
                                 cbind_error *error)
{
    /*
     * cbind_key_from_pem prefers its arguments to the file's Signer: and Key: lines. To let the
     * file win, try with neither argument, then with each alone, and only then with both.
     */
    const char *attempts[][2] = {{NULL, NULL}, {NULL, names.name}, {names.signer, NULL}};
    for (size_t i = 0; names.file_wins && i < COUNT_OF(attempts); i++) {
        cbind_key *key =
            cbind_key_from_pem(text->data, text->size, attempts[i][0], attempts[i][1], error);
        if (key || error->code == CBIND_E_MEMORY)
            return key;
    }
    return cbind_key_from_pem(text->data, text->size, names.signer, names.name, error);
}

static cbind_key *read_key_file(const char *path, struct key_names names, struct fault *fault)
{
    struct buffer text = {0};
    struct stat status = {0};
    if (!textfile_read(path, KEYFILE_SIZE_MAX, &text, &status, fault))
        return NULL;
    cbind_error error;
    cbind_key *key = parse_key_file(&text, names, &error);
    buffer_wipe(&text);
    if (!key)
        return key_file_fault(path, &error, fault);
    if (cbind_key_is_private(key) && !textfile_check_secret(path, &status, "private key", fault)) {
        cbind_key_free(key);
        return NULL;
    }
    return key;
}

static cbind_key *public_half(const char *path, const cbind_key *key, struct fault *fault)
{
    cbind_error error;
    cbind_bytes spki = cbind_key_spki(key);
    cbind_key *half = cbind_key_from_spki(spki.data, spki.size, cbind_key_signer(key),
                                          cbind_key_name(key), &error);
    return half ? half : key_file_fault(path, &error, fault);
}

static cbind_key *load_key_for_use(const char *path, enum keyfile_use use, struct key_names names,
                                   struct fault *fault)
{
    cbind_key *key = read_key_file(path, names, fault);
    if (!key || cbind_key_is_private(key) == (use == KEYFILE_SIGN))
        return key;
    cbind_key *half = NULL;
    if (use == KEYFILE_VERIFY)
        half = public_half(path, key, fault);
    else
        fault_set(fault, FAULT_NO_KEY,
                  "%s: this is a public key, and signing needs the private key, which "
                  "`cbind keygen` writes to the .key file",
                  path);
    cbind_key_free(key);
    return half;
}

cbind_key *keyfile_load(const char *path, enum keyfile_use use, const char *signer,
                        const char *name, struct fault *fault)
{
    return load_key_for_use(path, use, (struct key_names){signer, name, .file_wins = false}, fault);
}

cbind_key *keyfile_load_with_defaults(const char *path, enum keyfile_use use, const char *signer,
                                      const char *name, struct fault *fault)
{
    return load_key_for_use(path, use, (struct key_names){signer, name, .file_wins = true}, fault);
}

static bool trust_file(cbind_keyring *ring, const char *path, struct fault *fault)
{
    cbind_key *key = keyfile_load(path, KEYFILE_VERIFY, NULL, NULL, fault);
    if (!key)
        return false;
    cbind_error error;
    bool added = cbind_keyring_add(ring, key, &error);
    if (!added)
        key_file_fault(path, &error, fault);
    cbind_key_free(key);
    return added;
}

/* Hidden files are editors' locks and the like. */
static int is_public_key_name(const struct dirent *entry)
{
    return entry->d_name[0] != '.' && has_suffix(entry->d_name, ".pub");
}

static bool trust_entry(cbind_keyring *ring, const char *directory, const char *name,
                        struct fault *fault)
{
    char path[PATH_MAX];
    const char *slash = directory[strlen(directory) - 1] == '/' ? "" : "/";
    if ((size_t)snprintf(path, sizeof path, "%s%s%s", directory, slash, name) >= sizeof path)
        return fault_set(fault, FAULT_TOO_LARGE, "%s: its path is too long, in %s", name,
                         directory);
    struct stat status;
    /* Opening a FIFO would block for ever. */
    if (stat(path, &status) == 0 && !S_ISREG(status.st_mode))
        return fault_set(fault, FAULT_BAD_REQUEST, "%s: this is not an ordinary file", path);
    return trust_file(ring, path, fault);
}

static bool trust_directory(cbind_keyring *ring, const char *directory, struct fault *fault)
{
    struct dirent **entries = NULL;
    int count = scandir(directory, &entries, is_public_key_name, alphasort);
    if (count < 0)
        return fault_set(fault, FAULT_NOT_FOUND, "%s: cannot list it: %s", directory,
                         strerror(errno));
    bool ok = true;
    for (int i = 0; i < count; i++) {
        ok = ok && trust_entry(ring, directory, entries[i]->d_name, fault);
        free(entries[i]);
    }
    free(entries);
    return ok;
}

bool keyfile_trust(cbind_keyring *ring, const char *path, struct fault *fault)
{
    struct stat status;
    if (stat(path, &status) == 0 && S_ISDIR(status.st_mode))
        return trust_directory(ring, path, fault);
    return trust_file(ring, path, fault);
}
