#include "cli/cmd/report.h"

#include <string.h>

#include "cli/field.h"
#include "cli/io/print.h"
#include "cli/local.h"
#include "cli/options.h"
#include "ops/explain.h"

/* The most warnings, and the most rejected regions, to show. `cbind parse` lists them all. */
#define SHOWN_MAX 8

static bool any_has(json_t *list, const char *name, const char *value)
{
    size_t index;
    json_t *member;
    json_array_foreach (list, index, member) {
        if (field_is(member, name, value))
            return true;
    }
    return false;
}

/* `first` skips headers that are shown in another way. */
static void show_headers(json_t *block, size_t first)
{
    json_t *headers = json_object_get(block, "headers");
    for (size_t i = first; i < json_array_size(headers); i++) {
        json_t *header = json_array_get(headers, i);
        print_line(stdout, "  header   %s: %s", field_from(json_array_get(header, 0)).text,
                   field_from(json_array_get(header, 1)).text);
    }
}

static void show_warnings(FILE *stream, const char *lead, json_t *result, size_t most)
{
    json_t *warnings = json_object_get(result, "warnings");
    size_t count = json_array_size(warnings);
    for (size_t i = 0; i < smaller(count, most); i++) {
        json_t *warning = json_array_get(warnings, i);
        struct field code = field_text(warning, "code");
        print_line(stream, "%sline %lld: %s. %s", lead, field_number(warning, "line"), code.text,
                   explain_warning(code.text));
    }
    if (count > most)
        print_line(stream, "%s%zu more warnings; cbind parse lists them", lead, count - most);
}

void report_warnings(json_t *result)
{
    show_warnings(stderr, "cbind: warning: ", result, SHOWN_MAX);
}

static void show_segment(json_t *segment, size_t *blocks)
{
    long long size = field_number(segment, "size");
    long long offset = field_number(segment, "offset");
    long long line = field_number(segment, "line");
    if (field_is(segment, "kind", "block")) {
        print_line(stdout, "block %zu: %lld bytes at offset %lld, line %lld; payload of %lld bytes",
                   ++*blocks, size, offset, line, field_number(segment, "payload_size"));
        show_headers(segment, 0);
    } else if (field_is(segment, "kind", "rejected")) {
        print_line(stdout, "rejected: %lld bytes at offset %lld, line %lld; %s", size, offset, line,
                   field_text(segment, "reason").text);
    } else {
        print_line(stdout, "%s: %lld bytes at offset %lld", field_text(segment, "kind").text, size,
                   offset);
    }
}

void report_parse(const struct command *command, json_t *result, const struct sniff *sniff)
{
    (void)command, (void)sniff;
    json_t *canonical = json_object_get(result, "canonical");
    print_line(stdout, "size: %lld bytes, %s", field_number(result, "size"),
               json_is_true(json_object_get(result, "utf8")) ? "UTF-8" : "not UTF-8");
    print_line(stdout, "canonical: %lld bytes, SHA-256 %s", field_number(canonical, "size"),
               field_text(canonical, "sha256").text);
    size_t blocks = 0;
    size_t index;
    json_t *segment;
    json_array_foreach (json_object_get(result, "segments"), index, segment)
        show_segment(segment, &blocks);
    show_warnings(stdout, "", result, SIZE_MAX);
}

static json_t *find_block_segment(json_t *result, long long number)
{
    size_t index;
    json_t *segment;
    json_array_foreach (json_object_get(result, "segments"), index, segment) {
        if (field_is(segment, "kind", "block") && number > 0 && --number == 0)
            return segment;
    }
    return NULL;
}

static void show_time(json_t *signature, const char *name)
{
    char time[EXPLAIN_TIME_SIZE];
    explain_time(time, field_number(signature, name));
    if (field_is_set(signature, name))
        print_line(stdout, "  %-8s %s", name, time);
}

/* The statuses whose `problem` field is worth showing. For the others it repeats the status. */
static bool has_several_causes(const char *status)
{
    static const cbind_status vague[] = {CBIND_STATUS_MALFORMED, CBIND_STATUS_BAD_SIGNATURE,
                                         CBIND_STATUS_EXPIRED, CBIND_STATUS_WRONG_CONTEXT};
    for (size_t i = 0; i < COUNT_OF(vague); i++) {
        if (strcmp(status, cbind_status_name(vague[i])) == 0)
            return true;
    }
    return false;
}

static void show_text_signature(json_t *result, json_t *signature)
{
    long long number = field_number(signature, "block");
    struct field status = field_text(signature, "status");
    bool passes = field_is(signature, "status", "pass");
    print_line(stdout, "block %lld: %s. %s", number, status.text,
               explain_status(status.text, json_is_true(json_object_get(signature, "mail"))));
    if (field_is_set(signature, "problem") && has_several_causes(status.text))
        print_line(stdout, "  cause    %s", field_text(signature, "problem").text);
    if (!field_is_set(signature, "signer"))
        return;
    print_line(stdout, "  %-8s %s, key %s (%s, %s form)", passes ? "signer" : "claims",
               field_text(signature, "signer").text, field_text(signature, "key").text,
               field_text(signature, "algorithm").text, field_text(signature, "form").text);
    show_time(signature, "created");
    show_time(signature, "expires");
    if (field_is_set(signature, "context"))
        print_line(stdout, "  context  %s", field_text(signature, "context").text);
    if (passes)
        show_headers(find_block_segment(result, number), 2);
}

static void show_rejections(json_t *result)
{
    size_t shown = 0;
    size_t index;
    json_t *segment;
    json_array_foreach (json_object_get(result, "segments"), index, segment) {
        if (!field_is(segment, "kind", "rejected") || shown++ >= SHOWN_MAX)
            continue;
        struct field reason = field_text(segment, "reason");
        print_line(stdout, "line %lld: %s. %s", field_number(segment, "line"), reason.text,
                   explain_rejection(reason.text));
    }
    if (shown > SHOWN_MAX)
        printf("%zu more damaged blocks; cbind parse lists them\n", shown - SHOWN_MAX);
}

static void show_coverage(json_t *result)
{
    long long covered = field_number(result, "covered");
    if (field_is(result, "verdict", "pass"))
        printf("covered: all %lld bytes of the text\n", covered);
    else if (field_is(result, "verdict", "partial"))
        printf("covered: only the first %lld of %lld bytes\n", covered,
               field_number(result, "size"));
    else
        puts("covered: nothing");
}

static const char *hint_for_unknown_key(const struct command *command)
{
    if (command_value(command, option_connect.name))
        return "The daemon does not have this key. If its DNS look-ups are on, name the --signer "
               "that you expect.";
    if (local_wants_dns(command))
        return command_value(command, option_signer.name)
                   ? "DNS has no such key, or was not asked because --trust has keys of this "
                     "signer."
                   : "DNS is asked only about the signer that you expect. Name it with --signer.";
    if (command_value(command, option_trust.name) || command_value(command, option_key_file.name))
        return "No key that was given has this signer and name. `cbind keys` lists them.";
    return "No key was given. Use --trust FILE with the signer's public key, or --dns --signer "
           "NAME.";
}

static const char *find_hint(const struct command *command, json_t *result)
{
    json_t *signatures = json_object_get(result, "signatures");
    if (any_has(signatures, "status", "unknown-key"))
        return hint_for_unknown_key(command);
    if (field_is(result, "verdict", "partial"))
        return "`cbind annotate` marks what is not covered. --allow-opaque accepts blocks that are "
               "not signatures.";
    if (!field_is(result, "verdict", "none"))
        return NULL;
    if (any_has(json_object_get(result, "warnings"), "code", "lookalike-delimiter"))
        return "If the text was indented, quoted with > or padded with spaces, take that off every "
               "line and try again.";
    return NULL;
}

void report_verify(const struct command *command, json_t *result, const struct sniff *sniff)
{
    struct field verdict = field_text(result, "verdict");
    print_headline(command, print_verdict_tone(verdict.text), verdict.text, "%s",
                   explain_verdict(verdict.text));
    size_t index;
    json_t *signature;
    json_array_foreach (json_object_get(result, "signatures"), index, signature)
        show_text_signature(result, signature);
    show_coverage(result);
    show_rejections(result);
    show_warnings(stdout, "", result, SHOWN_MAX);
    if (field_is(result, "verdict", "pass"))
        return;
    const char *hints[] = {sniff_hint(sniff), find_hint(command, result)};
    for (size_t i = 0; i < COUNT_OF(hints); i++) {
        if (hints[i])
            printf("hint: %s\n", hints[i]);
    }
}
