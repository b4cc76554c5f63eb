#include "cli/cmd/mail.h"
#include "cli/cmd/mail_file.h"
#include "cli/field.h"
#include "cli/io/destination.h"
#include "cli/io/print.h"
#include "cli/options.h"

static const struct cli_option option_sign_dkim_signed = {
    .name = "sign-dkim-signed",
    .summary = "Sign even a message that has a DKIM signature, which then no longer holds",
};
static const struct cli_option option_dry_run = {
    .name = "dry-run",
    .summary = "Explain the decision, and write no message",
};

struct decision {
    const struct mail_file *file;
    const cbind_key *key;
    enum mail_reason reason;
    const struct mail_plan *plan; /* NULL unless it is signed */
};

static void decide(const struct command *command, struct decision *decision)
{
    const struct mail_file *file = decision->file;
    const char *domain = mail_author_domain(file->mail);
    const char *name = command_value(command, option_key.name);
    decision->key = domain ? cbind_keyring_signing_key(file->local.ring, domain, name) : NULL;
    struct mail_sign_options options = {.key = decision->key,
                                        .ring = file->local.ring,
                                        .sign_dkim_signed =
                                            command_flag(command, option_sign_dkim_signed.name)};
    decision->reason = mail_sign(file->mail, &options, &decision->plan);
}

static bool write_message(const struct mail_file *file, cbind_write_fn write, void *arg)
{
    return write(arg, file->bytes.data, file->lead_size) && mail_write(file->mail, write, arg);
}

static json_t *describe(const struct decision *decision)
{
    const struct mail_plan *plan = decision->plan;
    return json_pack("{sb ss ss ss? ss? ss? ss? ss? ss? sb}", "signed", plan != NULL, "reason",
                     mail_reason_name(decision->reason), "explanation",
                     mail_reason_explanation(decision->reason), "author",
                     mail_author(decision->file->mail), "signer",
                     plan ? cbind_key_signer(decision->key) : NULL, "key",
                     plan ? cbind_key_name(decision->key) : NULL, "part", plan ? plan->part : NULL,
                     "charset", plan ? plan->charset : NULL, "encoding",
                     plan ? plan->encoding : NULL, "recoded", plan && plan->recoded);
}

static bool show_json(const struct decision *decision, bool with_message, struct fault *fault)
{
    json_t *json = describe(decision);
    struct buffer message = {0};
    bool ok = true;
    if (json && with_message)
        ok = (write_message(decision->file, buffer_write, &message) || fault_no_memory(fault)) &&
             field_set_output(json, &message, fault);
    ok = ok && print_json(json, fault);
    buffer_release(&message);
    json_decref(json);
    return ok;
}

static void show_words(const struct decision *decision, bool dry_run)
{
    const struct mail *mail = decision->file->mail;
    const struct mail_plan *plan = decision->plan;
    if (plan) {
        print_note("%s part %s (%s, %s) for %s, as %s with key %s",
                   dry_run ? "would sign" : "signed", plan->part, plan->charset, plan->encoding,
                   mail_author(mail), cbind_key_signer(decision->key),
                   cbind_key_name(decision->key));
        if (plan->recoded)
            print_note("the part is quoted-printable now, since transport would have changed it");
        return;
    }
    print_note("left unchanged: %s (%s)", mail_reason_explanation(decision->reason),
               mail_reason_name(decision->reason));
    if (decision->reason == MAIL_NO_KEY)
        print_note("give --key-file a key whose signer is %s", mail_author_domain(mail));
    if (decision->reason == MAIL_DKIM_SIGNED)
        print_note("--sign-dkim-signed signs it all the same");
}

static bool deliver(const struct command *command, const struct decision *decision,
                    struct fault *fault)
{
    struct destination *destination = destination_open(command, &decision->file->input, fault);
    if (!destination)
        return false;
    bool json = command_flag(command, option_json.name);
    bool dry_run = command_flag(command, option_dry_run.name);
    bool embeds = json && !dry_run && destination_is_stdout(destination);
    bool stays = !decision->plan && destination_replaces_input(destination);
    bool ok = true;
    if (!dry_run && !embeds && !stays) {
        write_message(decision->file, destination_write, destination);
        ok = destination_commit(destination, fault);
    }
    destination_free(destination);
    if (ok && !json)
        show_words(decision, dry_run);
    return ok && (!json || show_json(decision, embeds, fault));
}

static enum exit_status sign(const struct command *command, struct mail_file *file,
                             struct fault *fault)
{
    struct decision decision = {.file = file};
    decide(command, &decision);
    if (!mail_file_check(file, decision.reason, fault) || !deliver(command, &decision, fault))
        return STATUS_ERROR;
    return decision.plan || decision.reason == MAIL_ALREADY_SIGNED ? STATUS_SUCCESS
                                                                   : STATUS_VERDICT;
}

static enum exit_status run_sign(const struct command *command, struct fault *fault)
{
    if (command_value(command, option_key_file.name))
        return mail_file_run(command, sign, fault);
    fault_set(fault, FAULT_NO_KEY, "mail sign needs --key-file FILE; `cbind keygen` makes a key");
    return STATUS_ERROR;
}

const struct verb verb_mail_sign = {
    .name = "mail sign",
    .summary = "Sign a saved message as the milter does, or say why it stays unchanged",
    .operand = "[FILE]",
    .options =
        (const struct cli_option *const[]){&option_key_file, &option_signer, &option_key,
                                           &option_sign_dkim_signed, &option_dry_run,
                                           &option_output, &option_in_place, &option_json, NULL},
    .examples = "cbind mail sign --key-file s1.key letter.eml > signed.eml\n"
                "cbind mail sign --key-file s1.key --dry-run --json letter.eml\n",
    .run = run_sign,
};
