#include "cli/cmd/operations.h"

#include <string.h>

#include "cli/cmd/text.h"
#include "cli/options.h"

#define OPTIONS(...) ((const struct cli_option *const[]){__VA_ARGS__, OPTIONS_FOR_DAEMON, NULL})
#define OPTIONS_FOR_VERDICT                                                                        \
    &option_trust, &option_key_file, &option_key, &option_dns, &option_dns_server, &option_color

static const struct cli_option *const plain_options[] = {&option_json, OPTIONS_FOR_DAEMON, NULL};

static const struct {
    const char *name;
    const struct cli_option *const *options;
    const char *examples;
} additions[] = {
    {"parse", OPTIONS(&option_json),
     "cbind parse signed.txt\n"
     "cbind parse --json signed.txt\n"},
    {"verify", OPTIONS(OPTIONS_FOR_VERDICT, &option_json),
     "cbind verify --trust s1.pub signed.txt\n"
     "cbind verify --dns --signer example.org signed.txt\n"
     "cbind verify --connect line.sock --max-age 86400 --json signed.txt\n"},
    {"annotate", OPTIONS(OPTIONS_FOR_VERDICT, &option_output, &option_json),
     "cbind annotate --trust s1.pub signed.txt\n"
     "cbind annotate --trust s1.pub --format html --output view.html signed.txt\n"},
    {"sign", OPTIONS(&option_key_file, &option_output, &option_in_place, &option_json),
     "cbind sign --key-file s1.key letter.txt > signed.txt\n"
     "cbind sign --key-file s1.key --form relaxed --in-place letter.txt\n"
     "cbind sign --connect line.sock --header 'AI-Generated: true' letter.txt\n"},
    {"bind", OPTIONS(&option_payload, &option_output, &option_in_place, &option_json),
     "cbind bind --payload manifest.bin --header 'Type: application/c2pa' letter.txt\n"},
    {"canon", OPTIONS(&option_output, &option_json), "cbind canon signed.txt | sha256sum\n"},
    {"strip", OPTIONS(&option_output, &option_in_place, &option_json),
     "cbind strip signed.txt\n"
     "cbind strip --in-place signed.txt\n"},
    {"extract", OPTIONS(&option_output, &option_json),
     "cbind extract --block 1 --output payload.bin signed.txt\n"},
};

struct verb operations_verb(const struct op *op)
{
    struct verb verb = {
        .name = op->name,
        .summary = op->summary,
        .operand = "[FILE]",
        .options = plain_options,
        .op = op,
        .run = run_text_command,
    };
    for (size_t i = 0; i < COUNT_OF(additions); i++) {
        if (strcmp(additions[i].name, op->name) == 0) {
            verb.options = additions[i].options;
            verb.examples = additions[i].examples;
        }
    }
    return verb;
}
