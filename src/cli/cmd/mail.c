#include "cli/cmd/mail.h"

#include <string.h>

#include "cli/field.h"
#include "cli/local.h"
#include "cli/options.h"
#include "mail/mail.h"
#include "ops/explain.h"

const struct cli_option option_dry_run = {
    .name = "dry-run",
    .summary = "Explain the decision, and write no message",
};

json_t *mail_perform(struct task *task, struct fault *fault)
{
    json_t *result = task_call(task, fault);
    if (result || task_output_failed(task))
        return result;
    if (fault->code == FAULT_TOO_LARGE && !backend_is_remote(task->command))
        fault_set(fault, fault->code, "%s: it is larger than the limit of %zu bytes",
                  task->input.name, LOCAL_MAIL_MAX);
    else if (task->call.input_refused)
        fault_prefix(fault, "%s", task->input.name);
    return NULL;
}

static bool has_reason(const json_t *result, enum mail_reason reason)
{
    return field_is(result, "reason", mail_reason_name(reason));
}

/* ---- mail sign ---- */

static bool is_signed(const json_t *result)
{
    return json_is_true(json_object_get(result, "signed"));
}

static void report_signed(const struct command *command, const json_t *result)
{
    const char *verb = command_flag(command, option_dry_run.name) ? "would sign" : "signed";
    struct field author = field_text(result, "author");
    struct field signer = field_text(result, "signer");
    struct field key = field_text(result, "key");
    struct field encoding = field_text(result, "encoding");
    if (field_is(result, "carrier", mail_carrier_names[MAIL_CARRIER_HEADER]))
        print_note("%s in a " MAIL_SIGNATURE_HEADER " field for %s, as %s with key %s", verb,
                   author.text, signer.text, key.text);
    else
        print_note("%s part %s (%s, %s) for %s, as %s with key %s", verb,
                   field_text(result, "part").text, field_text(result, "charset").text,
                   encoding.text, author.text, signer.text, key.text);
    if (json_is_true(json_object_get(result, "recoded")))
        print_note("the part is %s now, since transport would have changed it", encoding.text);
}

static bool lacks_only_a_carrier(const json_t *result)
{
    return has_reason(result, MAIL_NO_TEXT) || has_reason(result, MAIL_REPORT) ||
           has_reason(result, MAIL_SIGNED_OR_ENCRYPTED) || has_reason(result, MAIL_UNDECODABLE) ||
           has_reason(result, MAIL_DKIM_SIGNED) || has_reason(result, MAIL_UNCLOSED_BLOCK);
}

void mail_report_signing(const struct command *command, json_t *result, const struct sniff *sniff)
{
    (void)sniff;
    struct field author = field_text(result, "author");
    if (is_signed(result)) {
        report_signed(command, result);
        return;
    }
    print_note("left unchanged: %s (%s)", field_text(result, "explanation").text,
               field_text(result, "reason").text);
    if (field_is_set(result, "cause"))
        print_note("%s", field_text(result, "cause").text);
    if (lacks_only_a_carrier(result))
        print_note("--carrier auto signs it in a header field, and leaves the text alone");
    const char *at_sign = strrchr(author.text, '@');
    if (has_reason(result, MAIL_NO_KEY) && at_sign && !backend_is_remote(command))
        print_note("give --key-file a key whose signer is %s, or a parent's key with --subdomains",
                   at_sign + 1);
    if (has_reason(result, MAIL_DKIM_SIGNED))
        print_note("--sign-dkim-signed signs it all the same");
}

json_t *mail_sign_perform(struct task *task, struct fault *fault)
{
    if (!task_open_output(task, fault))
        return NULL;
    bool dry_run = command_flag(task->command, option_dry_run.name);
    if (dry_run)
        task->call.write = write_nothing;
    json_t *result = mail_perform(task, fault);
    bool leaves_file = !is_signed(result) && task_replaces_input(task);
    return dry_run || leaves_file ? result : task_deliver(task, result, fault);
}

bool mail_has_signature(const json_t *result)
{
    return is_signed(result) || has_reason(result, MAIL_ALREADY_SIGNED);
}

/* ---- mail verify ---- */

static const char *explain_reason(const char *name)
{
    for (enum mail_reason reason = 0; reason < MAIL_REASON_COUNT; reason++) {
        if (strcmp(name, mail_reason_name(reason)) == 0)
            return mail_reason_explanation(reason);
    }
    return "a reason that only a later release knows";
}

static void report_claims(const json_t *claims, bool proven)
{
    if (field_is_set(claims, "problem"))
        print_line(stdout, "  cause    %s", field_text(claims, "problem").text);
    if (!field_is_set(claims, "signer"))
        return;
    print_line(stdout, "  %-8s %s, key %s (%s)", proven ? "signer" : "claims",
               field_text(claims, "signer").text, field_text(claims, "key").text,
               field_text(claims, "algorithm").text);
    char time[EXPLAIN_TIME_SIZE];
    explain_time(time, field_number(claims, "created"));
    print_line(stdout, "  created  %s", time);
}

static const char *name_place(const json_t *entry)
{
    if (field_is(entry, "where", mail_place_name(MAIL_PLACE_ATTACHED)))
        return "an attached message";
    return field_is(entry, "where", mail_place_name(MAIL_PLACE_QUOTED))
               ? "a quoted passage"
               : "the message before its From was rewritten";
}

static void report_contained(const json_t *entry)
{
    bool has_part = field_is_set(entry, "part");
    bool has_author = field_is_set(entry, "author");
    bool is_proven = field_is_set(entry, "signer");
    print_line(stdout, "  contains %s%s%s", name_place(entry), has_part ? ", in part " : "",
               has_part ? field_text(entry, "part").text : "");
    print_line(stdout, "           %s %s%s%s", is_proven ? "signed by" : "not proven; it claims",
               field_text(is_proven ? entry : json_object_get(entry, "claims"), "signer").text,
               has_author ? ", for " : "", has_author ? field_text(entry, "author").text : "");
    if (field_is(entry, "where", mail_place_name(MAIL_PLACE_QUOTED)) && has_reason(entry, MAIL_OK))
        print_line(stdout, "           pass: it is the text that was signed");
    else
        print_line(stdout, "           %s: %s (%s)", field_text(entry, "verdict").text,
                   field_text(entry, "explanation").text, field_text(entry, "reason").text);
}

/* True if one of them lacks its key. */
static bool report_contents(const json_t *result)
{
    const json_t *entries = json_object_get(result, "contains");
    bool lacks_key = false;
    for (size_t i = 0; i < json_array_size(entries); i++) {
        report_contained(json_array_get(entries, i));
        lacks_key = lacks_key || has_reason(json_array_get(entries, i), MAIL_UNKNOWN_KEY);
    }
    if (json_is_false(json_object_get(result, "contains_complete")))
        print_line(stdout, "  note     a limit stopped the search for signed text");
    return lacks_key;
}

void mail_report_verdict(const struct command *command, json_t *result, const struct sniff *sniff)
{
    (void)sniff;
    struct field verdict = field_text(result, "verdict");
    print_headline(command, print_verdict_tone(verdict.text), verdict.text, "%s (%s)",
                   field_text(result, "explanation").text, field_text(result, "reason").text);
    const json_t *reasons = json_object_get(result, "reasons");
    for (size_t i = 1; i < json_array_size(reasons); i++) {
        struct field reason = field_from(json_array_get(reasons, i));
        print_line(stdout, "  also     %s (%s)", explain_reason(reason.text), reason.text);
    }
    if (field_is_set(result, "cause"))
        print_line(stdout, "  cause    %s", field_text(result, "cause").text);
    if (field_is(result, "carrier", mail_carrier_names[MAIL_CARRIER_HEADER]))
        print_line(stdout, "  carrier  the " MAIL_SIGNATURE_HEADER " field");
    if (field_is_set(result, "author"))
        print_line(stdout, "  from     %s", field_text(result, "author").text);
    report_claims(json_object_get(result, "claims"), field_is_set(result, "signer"));
    bool lacks_key = report_contents(result) || has_reason(result, MAIL_UNKNOWN_KEY);
    print_line(stdout, MAIL_RESULT_HEADER ": %s", field_text(result, "header").text);
    if (lacks_key && !local_wants_dns(command) && !backend_is_remote(command))
        puts("hint: Use --trust FILE with the signer's public key, or --dns.");
}
