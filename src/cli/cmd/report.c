#include "cli/cmd/report.h"

#include <string.h>

#include "cli/cmd/detached.h"
#include "cli/cmd/verify.h"
#include "cli/defaults.h"
#include "cli/field.h"
#include "cli/io/print.h"
#include "cli/local.h"
#include "cli/options.h"
#include "ops/explain.h"

/* The most warnings, and the most rejected regions, to show. `cbind parse` lists them all. */
#define SHOWN_MAX 8

/* "NAME: " where the command has several files; else empty. */
static struct field file_label(const struct command *command)
{
    struct field label = {""};
    if (command->operand_count > 1 && command->operand) {
        words_escape_or_cut(label.text, sizeof label.text - strlen(": "), command->operand,
                            strlen(command->operand));
        memcpy(label.text + strlen(label.text), ": ", sizeof ": ");
    }
    return label;
}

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
static void show_headers(FILE *stream, json_t *block, size_t first)
{
    json_t *headers = json_object_get(block, "headers");
    for (size_t i = first; i < json_array_size(headers); i++) {
        json_t *header = json_array_get(headers, i);
        print_line(stream, "  header   %s: %s", field_from(json_array_get(header, 0)).text,
                   field_from(json_array_get(header, 1)).text);
    }
}

static const char *explain_any_warning(const json_t *result, const char *code)
{
    if (strcmp(code, WARNING_STALE_SIGNATURE) != 0)
        return explain_warning(code);
    if (field_is_set(result, "detached"))
        return "The signature file keeps this signature of someone else's, which does not fit the "
               "file, so the result will not pass. To drop it, remove that file and sign again.";
    return "This earlier signature does not fit the text, so the result will not pass. --replace "
           "drops your own such signatures; `cbind strip` drops all blocks.";
}

static void show_warnings(FILE *stream, const char *lead, json_t *result, size_t most)
{
    json_t *warnings = json_object_get(result, "warnings");
    size_t count = json_array_size(warnings);
    for (size_t i = 0; i < smaller(count, most); i++) {
        json_t *warning = json_array_get(warnings, i);
        struct field code = field_text(warning, "code");
        print_line(stream, "%sline %lld: %s. %s", lead, field_number(warning, "line"), code.text,
                   explain_any_warning(result, code.text));
    }
    if (count > most)
        print_line(stream, "%s%zu more warnings; cbind parse lists them", lead, count - most);
}

void report_warnings(const struct command *command, json_t *result)
{
    char lead[sizeof "cbind: warning: " + sizeof(struct field)];
    snprintf(lead, sizeof lead, "cbind: warning: %s", file_label(command).text);
    show_warnings(stderr, lead, result, SHOWN_MAX);
}

static void show_segment(json_t *segment, size_t *blocks)
{
    long long size = field_number(segment, "size");
    long long offset = field_number(segment, "offset");
    long long line = field_number(segment, "line");
    if (field_is(segment, "kind", "block")) {
        print_line(stdout, "block %zu: %lld bytes at offset %lld, line %lld; payload of %lld bytes",
                   ++*blocks, size, offset, line, field_number(segment, "payload_size"));
        show_headers(stdout, segment, 0);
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

static void show_time(FILE *stream, json_t *signature, const char *name)
{
    char time[EXPLAIN_TIME_SIZE];
    explain_time(time, field_number(signature, name));
    if (field_is_set(signature, name))
        print_line(stream, "  %-8s %s", name, time);
}

static void show_claims(FILE *stream, const char *label, json_t *signature)
{
    bool is_detached = field_is(signature, "form", DETACHED_FORM);
    print_line(stream, "  %-8s %s, key %s (%s, %s%s)", label, field_text(signature, "signer").text,
               field_text(signature, "key").text, field_text(signature, "algorithm").text,
               is_detached ? "byte for byte" : field_text(signature, "form").text,
               is_detached ? "" : " form");
    show_time(stream, signature, "created");
    show_time(stream, signature, "expires");
    if (field_is_set(signature, "context"))
        print_line(stream, "  context  %s", field_text(signature, "context").text);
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
    show_claims(stdout, passes ? "signer" : "claims", signature);
    if (passes)
        show_headers(stdout, find_block_segment(result, number), 2);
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
    if (field_is_set(result, "detached") &&
        (field_is(result, "verdict", "pass") || field_is(result, "verdict", "partial")))
        printf("covered: all %lld bytes of the file\n", covered);
    else if (field_is(result, "verdict", "pass"))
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

static bool has_opaque_block(json_t *result)
{
    long long signatures = (long long)json_array_size(json_object_get(result, "signatures"));
    return find_block_segment(result, signatures + 1) != NULL;
}

static bool starts_with_detached_signature(json_t *result)
{
    json_t *first = json_array_get(json_object_get(result, "segments"), 0);
    size_t index;
    json_t *header;
    json_array_foreach (json_object_get(first, "headers"), index, header) {
        if (strcmp(field_from(json_array_get(header, 0)).text, DETACHED_HEADER) == 0)
            return true;
    }
    return false;
}

static const char *find_hint(const struct command *command, json_t *result)
{
    json_t *unverified = json_object_get(json_object_get(result, "recovery"), "unverified");
    bool is_detached = field_is_set(result, "detached");
    if (!is_detached && starts_with_detached_signature(result))
        return "This is a detached signature. Give `cbind verify --detached` the file that it "
               "signs.";
    if (any_has(json_object_get(result, "signatures"), "status", "unknown-key") ||
        any_has(unverified, "status", "unknown-key"))
        return hint_for_unknown_key(command);
    if (field_is(result, "verdict", "partial") && !is_detached)
        return has_opaque_block(result) ? "`cbind annotate` marks what is not covered. "
                                          "--allow-opaque accepts blocks that are not signatures."
                                        : "`cbind annotate` marks what is not covered.";
    if (field_is(result, "verdict", "none") && detached_file_exists(command->operand))
        return "A " DETACHED_SUFFIX " file stands beside this one. Check it with --detached.";
    /* For where RECOVER could not run: a text over its limit, or an older daemon. */
    if (field_is(result, "verdict", "none") && !unverified &&
        any_has(json_object_get(result, "warnings"), "code", "lookalike-delimiter"))
        return "If the text was indented, quoted with > or padded with spaces, take that off every "
               "line and try again.";
    return NULL;
}

static void show_hint(FILE *stream, const char *hint)
{
    if (hint)
        fprintf(stream, "hint: %s\n", hint);
}

static void show_sentence_lines(FILE *stream, const char *indent, json_t *sentences, size_t first)
{
    for (size_t i = first; i < json_array_size(sentences); i++)
        print_line(stream, "%s%s", indent, field_from(json_array_get(sentences, i)).text);
}

/* A few sentences share the verdict's line. Of more, only the first does. */
static void show_sentences(const struct command *command, const char *verdict, const char *lead,
                           json_t *sentences)
{
    struct field first[3] = {0};
    size_t count = json_array_size(sentences);
    size_t joined = count <= COUNT_OF(first) ? count : 1;
    for (size_t i = 0; i < joined; i++)
        first[i] = field_from(json_array_get(sentences, i));
    print_headline(command, print_verdict_tone(verdict), verdict, "%s%s%s%s%s%s%s",
                   file_label(command).text, lead, first[0].text, joined > 1 ? " " : "",
                   first[1].text, joined > 2 ? " " : "", first[2].text);
    show_sentence_lines(stdout, "  ", sentences, joined);
}

static bool has_repair(json_t *passage, const char *repair)
{
    size_t index;
    json_t *name;
    json_array_foreach (json_object_get(passage, "repairs"), index, name) {
        if (strcmp(field_from(name).text, repair) == 0)
            return true;
    }
    return false;
}

/* These say "by", since only a signature that passes as the text stands has a "signer" line. */
static void show_passages(FILE *stream, json_t *recovery)
{
    size_t index;
    json_t *passage;
    json_array_foreach (json_object_get(recovery, "passages"), index, passage) {
        print_line(
            stream, "passage %zu: from line %lld, %s", index + 1, field_number(passage, "line"),
            field_is(passage, "match", "intact") ? "intact" : "the same words in another layout");
        show_claims(stream, "by", json_object_get(passage, "signature"));
        show_headers(stream, passage, 2);
    }
}

static bool is_mail_text(json_t *recovery)
{
    json_t *passage = json_array_get(json_object_get(recovery, "passages"), 0);
    return json_is_true(json_object_get(json_object_get(passage, "signature"), "mail"));
}

/* Without this, "none: example.org signed line 1." would read as a contradiction. */
static const char *explain_recovered(json_t *result, json_t *recovery)
{
    json_t *first = json_array_get(json_object_get(result, "signatures"), 0);
    if (!first)
        return "No signature is intact in this copy, but one could be repaired. ";
    if (is_mail_text(recovery) && field_is(first, "status", "wrong-context"))
        return "Only a whole mail can pass, and this is just its text. ";
    return "This copy does not pass as it stands, but holds signed text. ";
}

/* In place of VERIFY's findings, which would call a genuine text changed or unsigned. */
static void show_recovered(json_t *result, json_t *recovery)
{
    show_passages(stdout, recovery);
    bool has_cr_line_ends =
        any_has(json_object_get(result, "warnings"), "code", WARNING_CR_LINE_ENDS);
    show_warnings(stdout, "", has_cr_line_ends ? result : recovery, SHOWN_MAX);
    json_t *passage = json_array_get(json_object_get(recovery, "passages"), 0);
    if (is_mail_text(recovery))
        show_hint(stdout,
                  "`cbind mail verify` checks a whole mail. --allow-mail accepts its text alone.");
    else if (has_repair(passage, "quoted") || has_repair(passage, "indented"))
        show_hint(stdout,
                  "The text is quoted or indented; `cbind recover` can take that off every line.");
    else
        show_hint(stdout, "`cbind recover` writes the signed passage alone.");
}

static void show_findings(const struct command *command, json_t *result)
{
    size_t index;
    json_t *signature;
    json_array_foreach (json_object_get(result, "signatures"), index, signature)
        show_text_signature(result, signature);
    show_coverage(result);
    show_rejections(result);
    show_warnings(stdout, "", result, SHOWN_MAX);
    if (!field_is(result, "verdict", "pass"))
        show_hint(stdout, find_hint(command, result));
}

static const char *explain_result(json_t *result, bool is_mail)
{
    bool is_detached = field_is_set(result, "detached");
    if (is_detached && field_is(result, "verdict", "pass"))
        return "A valid signature covers every byte of the file.";
    if (is_detached && field_is(result, "verdict", "partial"))
        return "A valid signature covers every byte of the file, but another one does not pass.";
    if (is_mail)
        return "This looks like a saved mail, and even a genuine one does not pass as a text. To "
               "learn whether it is genuine, use `cbind mail verify`.";
    return explain_verdict(field_text(result, "verdict").text);
}

void report_verify(const struct command *command, json_t *result, const struct sniff *sniff)
{
    struct field verdict = field_text(result, "verdict");
    bool passes = field_is(result, "verdict", "pass");
    bool is_covered = passes || field_is(result, "verdict", "partial");
    json_t *recovery = json_object_get(result, "recovery");
    json_t *sentences = json_object_get(recovery, "sentences");
    bool found = recover_found(recovery);
    bool is_mail = !is_covered && sniff_is_mail(sniff) && (!found || is_mail_text(recovery));
    bool is_recovered = !is_mail && found && !is_covered;
    if (!is_mail && json_array_size(sentences) > 0 &&
        (found || explain_prefers_recovery(result, recovery)))
        show_sentences(command, verdict.text,
                       is_recovered ? explain_recovered(result, recovery) : "", sentences);
    else
        print_headline(command, print_verdict_tone(verdict.text), verdict.text, "%s%s",
                       file_label(command).text, explain_result(result, is_mail));
    if (is_recovered)
        show_recovered(result, recovery);
    else if (!is_mail)
        show_findings(command, result);
    if (!passes && !is_mail)
        show_hint(stdout, sniff_hint(sniff));
    char directory[PATH_MAX];
    if (command->has_default_keys && defaults_directory(directory))
        print_line(stdout, "trusted: the keys in %s", directory);
}

void report_recover(const struct command *command, json_t *result, const struct sniff *sniff)
{
    json_t *unverified = json_object_get(result, "unverified");
    json_t *sentences = json_object_get(result, "sentences");
    show_sentence_lines(stderr, "", sentences, 0);
    if (json_array_size(sentences) == 0)
        fputs("No signed passage was found.\n", stderr);
    show_passages(stderr, result);
    report_warnings(command, result);
    show_hint(stderr, sniff_hint(sniff));
    if (any_has(unverified, "status", "unknown-key"))
        show_hint(stderr, hint_for_unknown_key(command));
}

void report_sign(const struct command *command, json_t *result, const struct sniff *sniff)
{
    (void)sniff;
    if (command->operand_count > 1) {
        print_line(stdout, "signed: %sas %s, with key %s", file_label(command).text,
                   field_text(result, "signer").text, field_text(result, "key").text);
        fflush(stdout);
    }
    report_warnings(command, result);
}

void report_harm(const struct command *command, const struct sniff *sniff, bool in_place)
{
    const char *hint = sniff_hint(sniff);
    if (!hint && in_place && sniff_is_structured(sniff, command->operand ? command->operand : ""))
        hint = "A block may break this file for the programs that read it. `cbind strip -i` takes "
               "it off again, and `cbind sign --detached` leaves the file as it is.";
    if (hint)
        print_note("warning: %s%s", file_label(command).text, hint);
}
