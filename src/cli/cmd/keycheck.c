/* `cbind keycheck` compares a key with its record in DNS. */
#include "cli/commands.h"
#include "cli/io/print.h"
#include "cli/local.h"
#include "cli/options.h"
#include "keys/dns/query.h"
#include "util/span.h"

static const struct cli_option option_checked_file = {
    .name = "key-file",
    .value = "FILE",
    .summary = "Another way to name FILE",
};

static const struct cli_option option_checked_signer = {
    .name = "signer",
    .value = "NAME",
    .summary = "Look under this signer, and not the one in the file",
};
static const struct cli_option option_checked_key = {
    .name = "key",
    .value = "NAME",
    .summary = "Look for this key name, and not the one in the file",
};

struct check {
    struct record_name name;
    char value[RECORD_TEXT_MAX + 1]; /* these two are what DNS should serve */
    struct buffer zone_line;
    struct buffer served;
};

struct finding {
    const char *status;
    const char *reason;
    enum tone tone;
};

static struct finding compare_with_record(const cbind_key *key, const struct record *record)
{
    switch (record->state) {
    case RECORD_FOUND:
        if (span_equal(cbind_key_spki(key), cbind_key_spki(record->key)))
            return (struct finding){"match", "DNS publishes this key", TONE_GOOD};
        return (struct finding){"mismatch", "DNS publishes another key", TONE_BAD};
    case RECORD_REVOKED:
        return (struct finding){"revoked", record->reason, TONE_BAD};
    case RECORD_ABSENT:
        return (struct finding){"absent", record->reason, TONE_BAD};
    case RECORD_ILL_FORMED:
        return (struct finding){"ill-formed", record->reason, TONE_BAD};
    default:
        return (struct finding){"temperror", record->reason, TONE_DOUBTFUL};
    }
}

static bool report_as_json(const struct check *check, const struct finding *finding,
                           struct fault *fault)
{
    cbind_bytes served = span_of_buffer(&check->served);
    json_t *result = json_pack(
        "{ss ss ss ss ss ss ss ss%}", "status", finding->status, "signer", check->name.signer,
        "key", check->name.key, "name", check->name.owner, "reason", finding->reason, "record",
        check->zone_line.data, "value", check->value, "served", served.data, served.size);
    bool ok = print_json(result, fault);
    json_decref(result);
    return ok;
}

static bool report_finding(const struct command *command, const struct check *check,
                           const struct finding *finding, struct fault *fault)
{
    if (command_flag(command, option_json.name))
        return report_as_json(check, finding, fault);
    print_headline(command, finding->tone, finding->status, "%s: %s", check->name.owner,
                   finding->reason);
    /* A plain match stays one line, for scripts. */
    bool is_plain_match = finding->tone == TONE_GOOD &&
                          !command_value(command, option_checked_signer.name) &&
                          !command_value(command, option_checked_key.name);
    if (check->served.size > 0 && !is_plain_match)
        printf("DNS served:\n%.*s", (int)check->served.size, check->served.data);
    if (finding->tone != TONE_GOOD)
        printf("The record for this key is:\n%s\n", check->zone_line.data);
    return true;
}

static enum exit_status check_dns_record(const struct command *command, const cbind_key *key,
                                         struct fault *fault)
{
    struct resolver_options options;
    struct check check = {0};
    enum exit_status status = STATUS_ERROR;
    if (local_dns_options(command, &options, fault) &&
        record_name_set(&check.name, cbind_key_signer(key), cbind_key_name(key), fault) &&
        record_format_value(key, check.value, fault) &&
        record_format_zone(key, &check.zone_line, fault)) {
        struct record record;
        query_and_wait(&options, &check.name, &record, &check.served);
        struct finding finding = compare_with_record(key, &record);
        if (report_finding(command, &check, &finding, fault))
            status = finding.tone == TONE_GOOD ? STATUS_SUCCESS : STATUS_VERDICT;
        cbind_key_free(record.key);
    }
    buffer_release(&check.zone_line);
    buffer_release(&check.served);
    return status;
}

static enum exit_status run_keycheck(const struct command *command, struct fault *fault)
{
    const char *named = command_value(command, option_checked_file.name);
    if (!named == !command->operand) {
        fault_set(fault, FAULT_BAD_REQUEST, "keycheck needs one key file, public or private");
        return STATUS_ERROR;
    }
    struct key_spec spec = local_key_spec(command, named ? named : command->operand);
    spec.file_names_win = false;
    cbind_key *key = local_read_public_key(&spec, fault);
    enum exit_status status = key ? check_dns_record(command, key, fault) : STATUS_ERROR;
    cbind_key_free(key);
    return status;
}

const struct verb verb_keycheck = {
    .name = "keycheck",
    .summary = "Compare the key in a file or a token with its record in DNS",
    .operand = "[FILE]",
    .options =
        (const struct cli_option *const[]){&option_checked_file, &option_checked_signer,
                                           &option_checked_key, &option_passphrase_file,
                                           &option_allow_readable, &option_dns_server,
                                           &option_timeout, &option_json, &option_color, NULL},
    .examples = "cbind keycheck s1.pub\n"
                "cbind keycheck --dns-server 192.0.2.53 s1.key\n",
    .run = run_keycheck,
};
