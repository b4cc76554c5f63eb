#include "cli/cmd/mail.h"
#include "cli/cmd/mail_file.h"
#include "cli/io/print.h"
#include "cli/options.h"
#include "ops/explain.h"

static bool applies(const struct mail_result *result, enum mail_reason reason)
{
    return result->reasons >> reason & 1;
}

static bool show_json(const struct mail *mail, const struct mail_result *result,
                      struct fault *fault)
{
    json_t *reasons = json_array();
    bool listed = reasons != NULL;
    for (enum mail_reason reason = 0; listed && reason < MAIL_REASON_COUNT; reason++) {
        if (applies(result, reason))
            listed = json_array_append_new(reasons, json_string(mail_reason_name(reason))) == 0;
    }
    json_t *json =
        json_pack("{ss ss so ss ss? ss? ss? so ss}", "verdict", cbind_verdict_name(result->verdict),
                  "reason", mail_reason_name(result->reason), "reasons", reasons, "explanation",
                  mail_reason_explanation(result->reason), "author", mail_author(mail), "signer",
                  result->signer, "key", result->key, "created",
                  result->signer ? json_integer(result->signature->created) : json_null(), "header",
                  result->header);
    bool ok = print_json(listed ? json : NULL, fault);
    json_decref(json);
    return ok;
}

static void show_signature(const struct mail_result *result)
{
    const cbind_signature *signature = result->signature;
    if (signature->problem)
        print_line(stdout, "  cause    %s", signature->problem);
    if (!signature->signer)
        return;
    print_line(stdout, "  %-8s %s, key %s (%s)", result->signer ? "signer" : "claims",
               signature->signer, signature->key, cbind_algorithm_name(signature->algorithm));
    char time[EXPLAIN_TIME_SIZE];
    explain_time(time, signature->created);
    print_line(stdout, "  created  %s", time);
}

static void show_words(const struct command *command, const struct mail *mail,
                       const struct mail_result *result)
{
    const char *verdict = cbind_verdict_name(result->verdict);
    print_headline(command, print_verdict_tone(verdict), verdict, "%s (%s)",
                   mail_reason_explanation(result->reason), mail_reason_name(result->reason));
    for (enum mail_reason reason = result->reason + 1; reason < MAIL_REASON_COUNT; reason++) {
        if (applies(result, reason))
            print_line(stdout, "  also     %s (%s)", mail_reason_explanation(reason),
                       mail_reason_name(reason));
    }
    if (mail_author(mail))
        print_line(stdout, "  from     %s", mail_author(mail));
    if (result->signature)
        show_signature(result);
    print_line(stdout, MAIL_RESULT_HEADER ": %s", result->header);
    if (result->reason == MAIL_UNKNOWN_KEY && !local_wants_dns(command))
        puts("hint: Use --trust FILE with the signer's public key, or --dns.");
}

static const struct mail_result *judge(struct mail_file *file, struct fault *fault)
{
    const cbind_document *document = mail_verify_begin(file->mail);
    if (!document)
        return mail_verify_finish(file->mail, NULL, NULL);
    struct key_search *search = key_search_start(
        &file->local.env.keys, document, mail_author_domain(file->mail), local_wake, &file->local);
    const struct mail_result *result = NULL;
    if (!search)
        fault_no_memory(fault);
    else if (!key_search_pending(search) || local_wait(&file->local, fault))
        result = mail_verify_finish(file->mail, key_search_find, search);
    key_search_free(search);
    return result;
}

static enum exit_status verify(const struct command *command, struct mail_file *file,
                               struct fault *fault)
{
    const struct mail_result *result = judge(file, fault);
    if (!result || !mail_file_check(file, result->reason, fault))
        return STATUS_ERROR;
    if (!command_flag(command, option_json.name))
        show_words(command, file->mail, result);
    else if (!show_json(file->mail, result, fault))
        return STATUS_ERROR;
    return result->verdict == CBIND_VERDICT_PASS ? STATUS_SUCCESS : STATUS_VERDICT;
}

static enum exit_status run_verify(const struct command *command, struct fault *fault)
{
    return mail_file_run(command, verify, fault);
}

const struct verb verb_mail_verify = {
    .name = "mail verify",
    .summary = "Check a saved message as the milter does, and say what changed",
    .operand = "[FILE]",
    .options =
        (const struct cli_option *const[]){&option_trust, &option_key_file, &option_signer,
                                           &option_key, &option_dns, &option_dns_server,
                                           &option_timeout, &option_json, &option_color, NULL},
    .examples = "cbind mail verify --trust s1.pub signed.eml\n"
                "cbind mail verify --dns --json signed.eml\n",
    .run = run_verify,
};
