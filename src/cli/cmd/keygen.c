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
#include "cli/local.h"
#include "cli/options.h"
#include "keys/dns/record.h"
#include "util/span.h"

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

/* O_EXCL also refuses a symbolic link, even a dangling one. */
static bool write_new_file(const char *path, mode_t mode, const struct buffer *text,
                           struct fault *fault)
{
    int fd = open(path, O_WRONLY | O_CREAT | O_EXCL | O_CLOEXEC, mode);
    if (fd < 0 && errno == EEXIST)
        return fault_set(fault, FAULT_BAD_REQUEST,
                         "%s exists, and keygen never overwrites; choose another prefix", path);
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

static bool save_key_pair(const cbind_key *key, const struct pair *pair, struct fault *fault)
{
    struct buffer private_text = {0};
    struct buffer public_text = {0};
    cbind_error error;
    bool ok = buffer_reserve(&private_text, PEM_ROOM) || fault_no_memory(fault);
    if (ok && !(cbind_key_write_private(key, buffer_write, &private_text, &error) &&
                cbind_key_write_public(key, buffer_write, &public_text, &error)))
        ok = fault_from_library(fault, &error);
    ok = ok && write_key_files(pair, &private_text, &public_text, fault);
    buffer_wipe(&private_text);
    buffer_release(&public_text);
    return ok;
}

static bool report_new_key_as_json(const cbind_key *key, const struct pair *pair,
                                   const char *record, struct fault *fault)
{
    /* A path that is not UTF-8 has no JSON string, and is null. */
    json_t *result =
        json_pack("{ss ss ss so? so? ss?}", "signer", cbind_key_signer(key), "key",
                  cbind_key_name(key), "algorithm", cbind_algorithm_name(cbind_key_algorithm(key)),
                  "private_file", json_string(pair->private_path), "public_file",
                  json_string(pair->public_path), "record", record);
    bool ok = print_json(result, fault);
    json_decref(result);
    return ok;
}

/*
 * The messages are zone-file comments (RFC 1035 section 5.1), so the whole output can be appended
 * to a zone.
 */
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
        print_line(stdout, "; Wrote %s, which must stay secret, and %s, for those who verify.",
                   pair->private_path, pair->public_path);
        if (record)
            printf("; To let anyone verify, publish this in DNS:\n%s\n", record);
        else
            print_line(stdout, "; It cannot be published in DNS: %s", unfit.message);
    }
    buffer_release(&line);
    return ok;
}

static enum exit_status run_keygen(const struct command *command, struct fault *fault)
{
    struct pair pair;
    cbind_algorithm algorithm;
    if (!choose_algorithm(command, &algorithm, fault) || !name_pair(&pair, command->operand, fault))
        return STATUS_ERROR;
    cbind_error error;
    cbind_key *key = cbind_key_generate(algorithm, command_value(command, option_new_signer.name),
                                        command_value(command, option_new_key.name), &error);
    bool ok = (key || fault_from_library(fault, &error)) && save_key_pair(key, &pair, fault) &&
              report_new_key(command, key, &pair, fault);
    cbind_key_free(key);
    return ok ? STATUS_SUCCESS : STATUS_ERROR;
}

const struct verb verb_keygen = {
    .name = "keygen",
    .summary = "Make a key pair, PREFIX.key and PREFIX.pub, and print its DNS record",
    .operand = "PREFIX",
    .options = (const struct cli_option *const[]){&option_new_signer, &option_new_key,
                                                  &option_algorithm, &option_json, NULL},
    .examples = "cbind keygen --signer example.org --key s2 s2\n"
                "cbind keygen --signer example.org --key p1 --algorithm ES256 p1\n",
    .run = run_keygen,
};
