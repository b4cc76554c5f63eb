/* `cbind keygen` makes a key pair and its DNS record. */
#include <errno.h>
#include <fcntl.h>
#include <limits.h>
#include <signal.h>
#include <string.h>
#include <strings.h>
#include <unistd.h>

#include "cli/commands.h"
#include "cli/io/files.h"
#include "cli/io/print.h"
#include "cli/io/prompt.h"
#include "cli/local.h"
#include "cli/options.h"
#include "keys/dns/record.h"
#include "keys/pkcs8.h"
#include "util/span.h"
#include "util/textfile.h"

/* Larger than any generated key in PEM, so that realloc leaves no copy of the secret behind. */
#define PEM_ROOM (16 * KIB)

static const struct cli_option option_new_signer = {
    .name = "signer",
    .value = "NAME",
    .required = true,
    .summary = "Who will sign: a DNS name, as example.org",
};
static const struct cli_option option_new_key = {
    .name = "key",
    .value = "NAME",
    .required = true,
    .summary = "The key's name: one DNS label, as s1",
};
static const struct cli_option option_algorithm = {
    .name = "algorithm",
    .value = "Ed25519|ES256|PS256",
    .summary = "The kind of key; by default Ed25519",
};
static const struct cli_option option_encrypt = {
    .name = "encrypt",
    .summary = "Encrypt the private key; ask for a passphrase, unless --passphrase-file gives it",
};
static const struct cli_option option_new_passphrase_file = {
    .name = "passphrase-file",
    .value = "FILE",
    .summary = "Encrypt with the passphrase in this file; with --from, what unlocks that key",
};
static const struct cli_option option_from = {
    .name = "from",
    .value = "FILE|URI",
    .summary = "Make no key: write PREFIX.pub for the one in this file or PKCS#11 token",
};

struct pair {
    char private_path[PATH_MAX];
    char public_path[PATH_MAX];
};

static bool choose_algorithm(const struct command *command, cbind_algorithm *algorithm,
                             struct fault *fault)
{
    static const cbind_algorithm known[] = {CBIND_ALGORITHM_ED25519, CBIND_ALGORITHM_ES256,
                                            CBIND_ALGORITHM_PS256};
    const char *name = command_value(command, option_algorithm.name);
    for (size_t i = 0; i < COUNT_OF(known); i++) {
        *algorithm = known[i];
        if (!name || strcasecmp(name, cbind_algorithm_name(known[i])) == 0)
            return true;
    }
    return fault_set(fault, FAULT_BAD_REQUEST,
                     "--algorithm takes Ed25519, ES256 or PS256, not \"%s\"", name);
}

static bool name_pair(struct pair *pair, const char *prefix, struct fault *fault)
{
    if (!*prefix || prefix[strlen(prefix) - 1] == '/')
        return fault_set(fault, FAULT_BAD_REQUEST,
                         "the prefix must end in a file's name, as \"%ss1\"", prefix);
    if (snprintf(pair->private_path, PATH_MAX, "%s.key", prefix) >= PATH_MAX ||
        snprintf(pair->public_path, PATH_MAX, "%s.pub", prefix) >= PATH_MAX)
        return fault_set(fault, FAULT_BAD_REQUEST, "the prefix is too long for a path");
    return true;
}

static bool exists_fault(const char *path, struct fault *fault)
{
    return fault_set(fault, FAULT_BAD_REQUEST,
                     "%s exists, and keygen never overwrites; choose another prefix", path);
}

/* Spares the user a passphrase that would be typed in vain. */
static bool check_unused(const char *path, struct fault *fault)
{
    return access(path, F_OK) != 0 || exists_fault(path, fault);
}

/* O_EXCL also refuses a symbolic link, even a dangling one. */
static bool write_new_file(const char *path, mode_t mode, const struct buffer *text,
                           struct fault *fault)
{
    int fd = open(path, O_WRONLY | O_CREAT | O_EXCL | O_CLOEXEC, mode);
    if (fd < 0 && errno == EEXIST)
        return exists_fault(path, fault);
    if (fd < 0)
        return files_fault(fault, path, "create it");
    bool ok = (files_write(fd, text->data, text->size) && (fsync(fd) == 0 || errno == EINVAL)) ||
              files_fault(fault, path, "write it");
    close(fd);
    if (!ok)
        unlink(path);
    return ok;
}

/* Signals are blocked meanwhile, so that either both files are written or neither. */
static bool write_key_files(const struct pair *pair, const struct buffer *private_text,
                            const struct buffer *public_text, struct fault *fault)
{
    sigset_t all;
    sigset_t before;
    sigfillset(&all);
    sigprocmask(SIG_BLOCK, &all, &before);
    bool ok = write_new_file(pair->private_path, 0600, private_text, fault);
    if (ok && !write_new_file(pair->public_path, 0644, public_text, fault)) {
        unlink(pair->private_path);
        ok = false;
    }
    sigprocmask(SIG_SETMASK, &before, NULL);
    return ok;
}

static bool ask_for_new_passphrase(struct buffer *passphrase, struct fault *fault)
{
    struct buffer again = {0};
    bool ok = prompt_secret("Passphrase for the new key", passphrase, fault) &&
              prompt_secret("The same passphrase again", &again, fault) &&
              (span_equal(span_of_buffer(passphrase), span_of_buffer(&again)) ||
               fault_set(fault, FAULT_BAD_REQUEST, "the two passphrases differ"));
    buffer_wipe(&again);
    return ok;
}

static bool encrypt_if_wanted(const struct command *command, struct buffer *text,
                              struct fault *fault)
{
    const char *path = command_value(command, option_new_passphrase_file.name);
    if (!path && !command_flag(command, option_encrypt.name))
        return true;
    bool allow_readable = command_flag(command, option_allow_readable.name);
    struct buffer passphrase = {0};
    struct buffer encrypted = {0};
    bool ok =
        (path ? textfile_read_passphrase(path, "passphrase", allow_readable, &passphrase, fault)
              : ask_for_new_passphrase(&passphrase, fault)) &&
        pkcs8_encrypt(span_of_buffer(text), span_of_buffer(&passphrase), &encrypted, fault);
    buffer_wipe(&passphrase);
    buffer_wipe(text);
    *text = encrypted;
    return ok;
}

static bool format_private_key(const struct command *command, const cbind_key *key,
                               struct buffer *text, struct fault *fault)
{
    cbind_error error;
    return (buffer_reserve(text, PEM_ROOM) || fault_no_memory(fault)) &&
           (cbind_key_write_private(key, buffer_write, text, &error) ||
            fault_from_library(fault, &error)) &&
           encrypt_if_wanted(command, text, fault);
}

static bool save_key(const struct command *command, const cbind_key *key, const struct pair *pair,
                     struct fault *fault)
{
    struct buffer private_text = {0};
    struct buffer public_text = {0};
    cbind_error error;
    bool ok = cbind_key_write_public(key, buffer_write, &public_text, &error) ||
              fault_from_library(fault, &error);
    if (cbind_key_is_private(key))
        ok = ok && format_private_key(command, key, &private_text, fault) &&
             write_key_files(pair, &private_text, &public_text, fault);
    else
        ok = ok && write_new_file(pair->public_path, 0644, &public_text, fault);
    buffer_wipe(&private_text);
    buffer_release(&public_text);
    return ok;
}

static bool report_new_key_as_json(const cbind_key *key, const struct pair *pair,
                                   const char *record, struct fault *fault)
{
    /* A path that is not UTF-8 has no JSON string, and is null. */
    json_t *result = json_pack("{ss ss ss so? so? ss?}", "signer", cbind_key_signer(key), "key",
                               cbind_key_name(key), "algorithm",
                               cbind_algorithm_name(cbind_key_algorithm(key)), "private_file",
                               cbind_key_is_private(key) ? json_string(pair->private_path) : NULL,
                               "public_file", json_string(pair->public_path), "record", record);
    bool ok = print_json(result, fault);
    json_decref(result);
    return ok;
}

/*
 * The messages are zone-file comments (RFC 1035 section 5.1), so the whole output can be appended
 * to a zone. For scripts, the record is the last line, and the only one with quotes or "TXT".
 */
static void print_record(const cbind_key *key, const char *zone_line)
{
    char value[RECORD_TEXT_MAX + 1] = "";
    record_format_value(key, value, &(struct fault){0});
    printf("; For a DNS provider's web form, in the zone %s:\n"
           ";   Name:  %s._cbind\n"
           ";   Value: %s\n"
           "; To let anyone verify, publish this in DNS:\n%s\n",
           cbind_key_signer(key), cbind_key_name(key), value, zone_line);
}

static bool report_new_key(const struct command *command, const cbind_key *key,
                           const struct pair *pair, struct fault *fault)
{
    struct buffer line = {0};
    struct fault unfit;
    const char *record = record_format_zone(key, &line, &unfit) ? (const char *)line.data : NULL;
    bool ok = true;
    if (command_flag(command, option_json.name)) {
        ok = report_new_key_as_json(key, pair, record, fault);
    } else {
        if (cbind_key_is_private(key))
            print_line(stdout, "; Wrote %s, which must stay secret, and %s, for those who verify.",
                       pair->private_path, pair->public_path);
        else
            print_line(stdout, "; Wrote %s, for those who verify.", pair->public_path);
        if (record)
            print_record(key, record);
        else
            print_line(stdout, "; It cannot be published in DNS: %s", unfit.message);
    }
    buffer_release(&line);
    return ok;
}

static cbind_key *generate_key(const struct command *command, const struct pair *pair,
                               struct fault *fault)
{
    cbind_algorithm algorithm;
    if (!choose_algorithm(command, &algorithm, fault) || !check_unused(pair->private_path, fault) ||
        !check_unused(pair->public_path, fault))
        return NULL;
    cbind_error error;
    cbind_key *key = cbind_key_generate(algorithm, command_value(command, option_new_signer.name),
                                        command_value(command, option_new_key.name), &error);
    if (!key)
        fault_from_library(fault, &error);
    return key;
}

static cbind_key *read_existing_key(const struct command *command, const char *source,
                                    struct fault *fault)
{
    if (command_value(command, option_algorithm.name) ||
        command_flag(command, option_encrypt.name)) {
        fault_set(fault, FAULT_BAD_REQUEST,
                  "--from makes no key, so it takes no --algorithm or --encrypt");
        return NULL;
    }
    struct key_spec spec = local_key_spec(command, source);
    spec.file_names_win = false;
    return local_read_public_key(&spec, fault);
}

static enum exit_status run_keygen(const struct command *command, struct fault *fault)
{
    struct pair pair;
    if (!name_pair(&pair, command->operand, fault))
        return STATUS_ERROR;
    const char *source = command_value(command, option_from.name);
    cbind_key *key =
        source ? read_existing_key(command, source, fault) : generate_key(command, &pair, fault);
    bool ok =
        key && save_key(command, key, &pair, fault) && report_new_key(command, key, &pair, fault);
    cbind_key_free(key);
    return ok ? STATUS_SUCCESS : STATUS_ERROR;
}

const struct verb verb_keygen = {
    .name = "keygen",
    .summary = "Make a key pair, PREFIX.key and PREFIX.pub, and print its DNS record",
    .operand = "PREFIX",
    .options = (const struct cli_option *const[]){&option_new_signer, &option_new_key,
                                                  &option_algorithm, &option_encrypt,
                                                  &option_new_passphrase_file, &option_from,
                                                  &option_allow_readable, &option_json, NULL},
    .examples = "cbind keygen --signer example.org --key s2 s2\n"
                "cbind keygen --signer example.org --key p1 --algorithm ES256 p1\n",
    .run = run_keygen,
};
