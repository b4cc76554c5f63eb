/* The verbs that take no text: `cbind keys`, `cbind ping` and `cbind stats`. */
#include <stdlib.h>

#include "cli/client/remote.h"
#include "cli/commands.h"
#include "cli/field.h"
#include "cli/io/print.h"
#include "cli/local.h"
#include "cli/options.h"

#define COUNTER_DEPTH_MAX 8

static json_t *ask_daemon(const struct command *command, struct fault *fault)
{
    if (!command_value(command, option_connect.name)) {
        fault_set(fault, FAULT_BAD_REQUEST, "%s needs --connect ADDRESS%s", command->verb->name,
                  command->verb == &verb_keys ? ", --key-file FILE or --trust FILE|DIR" : "");
        return NULL;
    }
    return remote_ask(command, &(struct remote_request){.verb = command->verb->name}, fault);
}

/* Takes over the reference to `result`, which is NULL after a failure. */
static enum exit_status print_service_result(const struct command *command, json_t *result,
                                             void (*show)(const struct command *, json_t *),
                                             struct fault *fault)
{
    bool ok = result != NULL;
    if (ok && command_flag(command, option_json.name))
        ok = print_json(result, fault);
    else if (ok)
        show(command, result);
    json_decref(result);
    return ok ? STATUS_SUCCESS : STATUS_ERROR;
}

static void show_keys(const struct command *command, json_t *result)
{
    (void)command;
    size_t index;
    json_t *key;
    json_array_foreach (json_object_get(result, "keys"), index, key) {
        /*
         * A JWK calls the algorithm EdDSA, and has Ed25519 in "crv" (RFC 8037 sections 2 and 3.1).
         */
        struct field algorithm = field_text(key, field_is(key, "alg", "EdDSA") ? "crv" : "alg");
        print_line(stdout, "%s %s %s", field_text(key, "signer").text, field_text(key, "key").text,
                   algorithm.text);
    }
}

static json_t *list_local_keys(const struct command *command, struct fault *fault)
{
    struct local local;
    json_t *result = NULL;
    if (local_open(&local, command, fault)) {
        result = op_keys_json(local.ring);
        if (!result)
            fault_no_memory(fault);
    }
    local_close(&local);
    return result;
}

static enum exit_status run_keys_command(const struct command *command, struct fault *fault)
{
    if (!remote_check_options(command, fault))
        return STATUS_ERROR;
    bool is_local =
        command_value(command, option_key_file.name) || command_value(command, option_trust.name);
    json_t *result = is_local ? list_local_keys(command, fault) : ask_daemon(command, fault);
    return print_service_result(command, result, show_keys, fault);
}

static void show_ping(const struct command *command, json_t *result)
{
    (void)result;
    print_line(stdout, "%s answers", command_value(command, option_connect.name));
}

static enum exit_status run_ping_command(const struct command *command, struct fault *fault)
{
    return print_service_result(command, ask_daemon(command, fault), show_ping, fault);
}

static void show_counters(const char *path, json_t *value, unsigned depth)
{
    if (!json_is_object(value) || depth == COUNTER_DEPTH_MAX) {
        char *text = json_dumps(value, JSON_COMPACT | JSON_ENCODE_ANY | JSON_REAL_PRECISION(15));
        print_line(stdout, "%s %s", path, text ? text : "?");
        free(text);
        return;
    }
    const char *name;
    json_t *member;
    json_object_foreach (value, name, member) {
        char longer[512];
        snprintf(longer, sizeof longer, "%s%s%s", path, depth > 0 ? "." : "", name);
        show_counters(longer, member, depth + 1);
    }
}

static void show_stats(const struct command *command, json_t *result)
{
    (void)command;
    show_counters("", result, 0);
}

static enum exit_status run_stats_command(const struct command *command, struct fault *fault)
{
    return print_service_result(command, ask_daemon(command, fault), show_stats, fault);
}

static const struct cli_option *const daemon_options[] = {&option_json, OPTIONS_FOR_DAEMON, NULL};

const struct verb verb_keys = {
    .name = "keys",
    .summary = "List the keys that a daemon has, or that files hold",
    .options =
        (const struct cli_option *const[]){OPTIONS_FOR_KEY_FILE, &option_trust, &option_signer,
                                           &option_key, &option_json, OPTIONS_FOR_DAEMON, NULL},
    .examples = "cbind keys --connect line.sock\n"
                "cbind keys --trust s1.pub --json\n",
    .run = run_keys_command,
};

const struct verb verb_ping = {
    .name = "ping",
    .summary = "Check that a daemon answers, and that it takes the token if there is one",
    .options = daemon_options,
    .examples = "cbind ping --connect line.sock --timeout 2\n",
    .run = run_ping_command,
};

const struct verb verb_stats = {
    .name = "stats",
    .summary = "Print a daemon's counters",
    .options = daemon_options,
    .examples = "cbind stats --connect line.sock\n",
    .run = run_stats_command,
};
