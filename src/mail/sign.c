#include "mail/message.h"
#include "mail/reason.h"
#include "mail/recode.h"
#include "mail/select_part.h"
#include "mail/signer.h"

static cbind_key_state find_own_key(const void *arg, const char *signer, const char *name,
                                    const cbind_key **key)
{
    const struct mail_sign_options *options = arg;
    if (strcmp(signer, cbind_key_signer(options->key)) == 0 &&
        strcmp(name, cbind_key_name(options->key)) == 0) {
        *key = options->key;
        return CBIND_KEY_FOUND;
    }
    return options->ring ? cbind_keyring_find(options->ring, signer, name, key) : CBIND_KEY_UNKNOWN;
}

static enum mail_reason check_unsigned(struct mail *mail, const struct mail_sign_options *options)
{
    enum mail_reason reason = message_prepare_verdict(mail);
    if (reason == MAIL_OK) {
        message_judge(mail, find_own_key, options);
        reason = mail->result.reason;
    }
    if (reason == MAIL_OK)
        return MAIL_ALREADY_SIGNED;
    return mail_reason_is_failure(reason) ? reason : MAIL_OK;
}

static enum mail_reason find_signable_text(struct mail *mail,
                                           const struct mail_sign_options *options)
{
    if (mail->header_reason != MAIL_OK)
        return mail->header_reason;
    if (!mail->author.domain)
        return MAIL_NO_AUTHOR;
    if (!options->key ||
        !signer_speaks_for(cbind_key_signer(options->key), mail->author.domain, mail->options.ring))
        return MAIL_NO_KEY;
    enum mail_reason reason = message_find_text(mail);
    enum mail_reason exemption = select_exemption(&mail->tree, mail->part);
    if (exemption != MAIL_OK)
        return exemption;
    if (reason != MAIL_OK)
        return reason;
    reason = message_read_text(mail);
    return reason == MAIL_OK && mail->has_pgp ? MAIL_SIGNED_OR_ENCRYPTED : reason;
}

/* The label must bind the message as it goes on, so a patched one is written out and read again. */
static enum mail_reason label_patched(struct mail *mail)
{
    struct patches *patches = &mail->splice.patches;
    struct buffer copy = {.budget = mail->options.budget};
    struct mime_tree tree = {0};
    enum mime_status status = MIME_NO_MEMORY;
    size_t header_size = mail->tree.header.bytes.size + patches->folded.size + KIB;
    if (patches_make_plan(patches) &&
        buffer_reserve(&copy, header_size + patches->plan.body_size) &&
        patches_write(patches, buffer_write, &copy))
        status = mime_parse_header(&tree, span_of_buffer(&copy), mail->options.budget);
    if (status == MIME_OK)
        status = mime_parse_body(&tree);
    if (status == MIME_OK && mime_part_count(&tree) != mime_part_count(&mail->tree))
        status = MIME_MALFORMED;
    enum mail_reason reason = status == MIME_OK
                                  ? message_make_label(mail, &tree, mail->content.text.size)
                                  : reason_from_mime(status);
    mime_release(&tree);
    buffer_release(&copy);
    return reason;
}

static enum mail_reason recode_and_label(struct mail *mail)
{
    struct patches *patches = &mail->splice.patches;
    patches_init(patches, &mail->tree, mail->options.budget);
    if (!recode_message(patches, mail->part) ||
        !splice_prepare(&mail->splice, mail->part, &mail->content))
        return MAIL_NO_MEMORY;
    if (patches->list.size > 0 || patches->plan.edit_count > 0)
        return label_patched(mail);
    return message_make_label(mail, &mail->tree, mail->content.text.size);
}

static enum mail_reason prepare_block(struct mail *mail, const cbind_key *key)
{
    enum mail_reason reason = recode_and_label(mail);
    if (reason != MAIL_OK)
        return reason;
    cbind_sign_options options = {.form = CBIND_FORM_RELAXED,
                                  .created = mail->options.now,
                                  .context = span_of_string(mail->author.uri),
                                  .mail = {mail->label.bytes, LABEL_SIZE},
                                  .allow_unsigned = true};
    cbind_error error;
    mail->signing = cbind_sign_prepare(mail->document, key, &options, &error);
    return mail->signing ? MAIL_OK : reason_from_library(error.code);
}

enum mail_reason mail_sign_prepare(struct mail *mail, const struct mail_sign_options *options,
                                   cbind_bytes *input)
{
    enum mail_reason reason = find_signable_text(mail, options);
    if (reason == MAIL_OK)
        reason = message_parse_text(mail);
    if (reason == MAIL_OK)
        reason = check_unsigned(mail, options);
    if (reason == MAIL_OK && !options->sign_dkim_signed &&
        header_find(&mail->tree.header, FIELD_DKIM_SIGNATURE))
        reason = MAIL_DKIM_SIGNED;
    if (reason == MAIL_OK)
        reason = prepare_block(mail, options->key);
    if (reason == MAIL_OK)
        *input = cbind_signing_input(mail->signing);
    return reason;
}

enum mail_reason mail_sign_complete(struct mail *mail, cbind_bytes signature,
                                    const struct mail_plan **plan)
{
    struct buffer appended = {.budget = mail->options.budget};
    cbind_error error;
    enum mail_reason reason =
        cbind_sign_complete(mail->signing, signature, buffer_write, &appended, &error)
            ? splice_make(&mail->splice, mail->part, &mail->content, span_of_buffer(&appended))
            : reason_from_library(error.code);
    buffer_release(&appended);
    if (reason == MAIL_OK)
        *plan = &mail->splice.patches.plan;
    return reason;
}

bool mail_write(const struct mail *mail, cbind_write_fn write, void *arg)
{
    if (!mail->splice.is_complete)
        return write(arg, mail->tree.message.data, mail->tree.message.size);
    return patches_write(&mail->splice.patches, write, arg);
}
