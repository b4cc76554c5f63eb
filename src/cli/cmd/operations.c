#include "cli/cmd/operations.h"

#include <string.h>

#include "cli/cmd/detached.h"
#include "cli/cmd/mail.h"
#include "cli/cmd/report.h"
#include "cli/cmd/sign.h"
#include "cli/cmd/verify.h"
#include "cli/mta/pipe.h"
#include "cli/options.h"

#define OPTIONS(...) ((const struct cli_option *const[]){__VA_ARGS__, OPTIONS_FOR_DAEMON, NULL})
#define OPTIONS_FOR_VERDICT                                                                        \
    &option_trust, OPTIONS_FOR_KEY_FILE, &option_key, &option_dns, &option_dns_server, &option_color

static const struct cli_option *const *const default_options[][2] = {
    /* Without output, and with. */
    [OP_USES_NO_KEYS] = {OPTIONS(&option_json), OPTIONS(&option_output, &option_json)},
    [OP_SIGNS] = {OPTIONS(OPTIONS_FOR_KEY_FILE, &option_json),
                  OPTIONS(OPTIONS_FOR_KEY_FILE, &option_output, &option_in_place, &option_json)},
    [OP_VERIFIES] = {OPTIONS(OPTIONS_FOR_VERDICT, &option_json),
                     OPTIONS(OPTIONS_FOR_VERDICT, &option_output, &option_json)},
};

static const struct op_verb rows[] = {
    {"parse", .report = report_parse,
     .examples = "cbind parse signed.txt\n"
                 "cbind parse --json signed.txt\n"},
    {"verify", .check = detached_check_options, .perform = verify_perform,
     .succeeded = verify_passed, .report = report_verify, .takes_many = true,
     .options = OPTIONS(&option_detached, &option_signature, OPTIONS_FOR_VERDICT, &option_quiet,
                        &option_json),
     .examples = "cbind verify --trust s1.pub signed.txt\n"
                 "cbind verify --dns --signer example.org signed.txt\n"
                 "cbind verify --connect line.sock --max-age 86400 --json signed.txt\n"},
    {"recover", .perform = recover_perform, .succeeded = recover_found, .report = report_recover,
     .drops_text = true,
     .options = OPTIONS(OPTIONS_FOR_VERDICT, &option_output, &option_quiet, &option_json),
     .examples = "sed 's/^/> /' signed.txt | cbind recover --trust s1.pub\n"
                 "cbind recover --connect line.sock --output passage.txt signed.txt\n"},
    {"annotate", .has_margins = true,
     .examples = "cbind annotate --trust s1.pub signed.txt\n"
                 "cbind annotate --trust s1.pub --format html --output view.html signed.txt\n"},
    {"sign", .check = sign_check_options, .perform = sign_perform, .report = report_sign,
     .appends = true, .takes_many = true,
     .options = OPTIONS(OPTIONS_FOR_KEY_FILE, &option_replace, &option_detached, &option_output,
                        &option_in_place, &option_quiet, &option_json),
     .examples = "cbind sign --key-file s1.key letter.txt > signed.txt\n"
                 "cbind sign --key-file s1.key --form relaxed --in-place letter.txt\n"
                 "cbind sign --key-file s1.key --replace --in-place letter.txt\n"
                 "cbind sign --key-file s1.key --detached letter.txt manifest.bin\n"
                 "cbind sign --connect line.sock --header 'AI-Generated: true' letter.txt\n"},
    {"bind", .appends = true, .takes_payload = true,
     .options = OPTIONS(&option_payload, &option_output, &option_in_place, &option_json),
     .examples =
         "cbind bind --payload manifest.bin --header 'Type: application/c2pa' letter.txt\n"},
    {"canon", .examples = "cbind canon signed.txt | sha256sum\n"},
    {"strip", .options = OPTIONS(&option_output, &option_in_place, &option_json),
     .examples = "cbind strip signed.txt\n"
                 "cbind strip --in-place signed.txt\n"},
    {"extract", .drops_text = true,
     .examples = "cbind extract --block 1 --output payload.bin signed.txt\n"},
    {"mail-sign", "mail sign", .perform = mail_sign_perform, .succeeded = mail_has_signature,
     .report = mail_report_signing,
     .options = OPTIONS(OPTIONS_FOR_KEY_FILE, &option_signer, &option_subdomains, &option_dry_run,
                        &option_filter, &option_output, &option_in_place, &option_json),
     .examples = "cbind mail sign --key-file s1.key letter.eml > signed.eml\n"
                 "cbind mail sign --key-file s1.key --dry-run --json letter.eml\n"},
    {"mail-verify", "mail verify", .perform = mail_perform, .succeeded = verify_passed,
     .report = mail_report_verdict,
     .options = OPTIONS(&option_signer, OPTIONS_FOR_VERDICT, &option_filter, &option_json),
     .examples = "cbind mail verify --trust s1.pub signed.eml\n"
                 "cbind mail verify --dns --json signed.eml\n"},
};

const struct op_verb *operations_row(const struct op *op)
{
    static const struct op_verb defaults;
    for (size_t i = 0; i < COUNT_OF(rows); i++) {
        if (strcmp(rows[i].op_name, op->name) == 0)
            return &rows[i];
    }
    return &defaults;
}

static enum exit_status run_operation(const struct command *command, struct fault *fault)
{
    return command_flag(command, option_filter.name) ? pipe_run(command)
                                                     : run_text_command(command, fault);
}

struct verb operations_verb(const struct op *op)
{
    const struct op_verb *row = operations_row(op);
    return (struct verb){
        .name = row->name ? row->name : op->name,
        .summary = op->summary,
        .operand = row->takes_many ? "[FILE]..." : "[FILE]",
        .options = row->options ? row->options : default_options[op->key_use][op->has_output],
        .op = op,
        .examples = row->examples,
        .run = run_operation,
    };
}
