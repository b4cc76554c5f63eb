#include "cli/defaults.h"

#include <dirent.h>
#include <stdlib.h>
#include <string.h>

#include "cli/commands.h"
#include "cli/io/files.h"
#include "cli/options.h"
#include "keys/keyfile.h"

/* The XDG Base Directory Specification has a relative path ignored. */
static const char *absolute_path_in(const char *variable)
{
    const char *path = secure_getenv(variable);
    return path && path[0] == '/' ? path : NULL;
}

static bool join_path(char path[PATH_MAX], const char *directory, const char *name)
{
    return directory && snprintf(path, PATH_MAX, "%s/%s", directory, name) < PATH_MAX;
}

bool defaults_directory(char path[PATH_MAX])
{
    const char *config = absolute_path_in("XDG_CONFIG_HOME");
    return config ? join_path(path, config, "cbind")
                  : join_path(path, absolute_path_in("HOME"), ".config/cbind");
}

static bool find_subdirectory(char path[PATH_MAX], const char *name)
{
    char directory[PATH_MAX];
    return defaults_directory(directory) && join_path(path, directory, name) &&
           keyfile_is_directory(path);
}

static bool names_keys(const struct command *command)
{
    static const struct cli_option *const sources[] = {&option_key_file, &option_trust, &option_dns,
                                                       &option_dns_server, &option_connect};
    for (size_t i = 0; i < COUNT_OF(sources); i++) {
        if (command_value(command, sources[i]->name))
            return true;
    }
    return false;
}

static bool add_default(struct command *command, const struct cli_option *option, const char *path,
                        struct fault *fault)
{
    command->has_default_keys = true;
    return command_add(command, option->name, path, fault);
}

static int is_jwk_set_name(const struct dirent *entry)
{
    const char *dot = strrchr(entry->d_name, '.');
    return entry->d_name[0] != '.' && dot &&
           (strcmp(dot, ".json") == 0 || strcmp(dot, ".jwks") == 0);
}

/* --trust DIR takes only *.pub, since any directory may hold JSON that is not meant as keys. */
static bool add_jwk_sets(struct command *command, const char *directory, struct fault *fault)
{
    struct dirent **entries = NULL;
    int count = scandir(directory, &entries, is_jwk_set_name, alphasort);
    bool ok = count >= 0 || files_fault(fault, directory, "list it");
    for (int i = 0; i < count; i++) {
        char path[PATH_MAX];
        ok = ok &&
             (join_path(path, directory, entries[i]->d_name) ||
              fault_set(fault, FAULT_TOO_LARGE, "%s: its path is too long", directory)) &&
             add_default(command, &option_trust, path, fault);
        free(entries[i]);
    }
    free(entries);
    return ok;
}

static bool add_trusted_keys(struct command *command, struct fault *fault)
{
    char path[PATH_MAX];
    if (find_subdirectory(path, "keys") && !add_default(command, &option_trust, path, fault))
        return false;
    return !find_subdirectory(path, "trust") ||
           (add_default(command, &option_trust, path, fault) && add_jwk_sets(command, path, fault));
}

bool defaults_add_keys(struct command *command, struct fault *fault)
{
    const struct verb *verb = command->verb;
    enum op_key_use use = verb->op ? verb->op->key_use : OP_USES_NO_KEYS;
    if (names_keys(command))
        return true;
    if (use == OP_VERIFIES || strcmp(verb->name, verb_keys.name) == 0)
        return add_trusted_keys(command, fault);
    char path[PATH_MAX];
    return use != OP_SIGNS || !find_subdirectory(path, "keys") ||
           add_default(command, &option_key_file, path, fault);
}

bool defaults_no_key_fault(const struct command *command, struct fault *fault)
{
    char found[PATH_MAX];
    const char *directory = defaults_directory(found) ? found : "~/.config/cbind";
    return fault_set(
        fault, FAULT_NO_KEY,
        "%s needs --key-file FILE or --connect ADDRESS, or a default key. To make one: "
        "mkdir -p %s/keys && cbind keygen --signer example.org --key s1 %s/keys/s1",
        command->verb->name, directory, directory);
}
