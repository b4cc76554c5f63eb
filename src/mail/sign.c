#include "mail/harm.h"
#include "mail/message.h"
#include "mail/reason.h"
#include "mail/recode.h"
#include "mail/select_part.h"
#include "mail/signer.h"
#include "mail/spam_score.h"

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

static enum mail_reason check_key(const struct mail *mail, const struct mail_sign_options *options)
{
    const cbind_key *key = options->key;
    if (mail->header_reason != MAIL_OK &&
        (options->carrier == MAIL_CARRIER_BLOCK || !mail->author.domain))
        return mail->header_reason;
    if (!mail->author.domain)
        return MAIL_NO_AUTHOR;
    return key && signer_speaks_for(cbind_key_signer(key), mail->author.domain, mail->options.ring)
               ? MAIL_OK
               : MAIL_NO_KEY;
}

/* ---- The block ---- */

static enum mail_reason find_signable_text(struct mail *mail)
{
    enum mail_reason reason = message_find_text(mail);
    const struct part *cause;
    enum mail_reason exemption = select_exemption(&mail->tree, mail->part, &cause);
    if (exemption != MAIL_OK)
        return message_refuse_part(mail, exemption, cause, "mail of this type takes no block");
    if (reason == MAIL_NO_TEXT)
        return message_refuse_part(mail, reason, mime_part(&mail->tree, 0),
                                   "it is not text/plain, and holds no such part that is shown");
    if (reason == MAIL_OK)
        reason = message_read_text(mail);
    if (reason == MAIL_OK && mail->has_pgp)
        return message_refuse_part(mail, MAIL_SIGNED_OR_ENCRYPTED, mail->part,
                                   "the text of this part is inline OpenPGP");
    return reason;
}

static enum mail_reason check_block_allowed(struct mail *mail,
                                            const struct mail_sign_options *options)
{
    const struct field *dkim = header_find(&mail->tree.header, FIELD_DKIM_SIGNATURE);
    if (mail->part->media.has_name)
        return message_refuse_part(mail, MAIL_NO_TEXT, mail->part,
                                   "the text is a named file, which a block would change");
    if (dkim && !options->sign_dkim_signed)
        return message_refuse(
            mail, MAIL_DKIM_SIGNED,
            (struct mime_problem){dkim->name.data, "DKIM-Signature", "it covers the body"});
    return MAIL_OK;
}

static enum mail_reason label_block(struct mail *mail, const struct mime_tree *tree,
                                    const void *arg)
{
    (void)arg;
    return message_make_label(mail, tree, mail->content.text.size);
}

static enum mail_reason prepare_block(struct mail *mail, const cbind_key *key, cbind_bytes *input)
{
    patches_init(&mail->splice.patches, &mail->tree, mail->options.budget);
    if (!recode_message(&mail->splice.patches, mail->part) ||
        !splice_prepare(&mail->splice, mail->part, &mail->content))
        return MAIL_NO_MEMORY;
    enum mail_reason reason = splice_check(&mail->splice, mail->part, &mail->content);
    if (reason == MAIL_OK)
        reason = message_with_patches(mail, label_block, NULL);
    if (reason != MAIL_OK)
        return reason;
    mail->splice.shows_source = mail->label.shows_source;
    cbind_sign_options options = {.form = CBIND_FORM_RELAXED,
                                  .created = mail->options.now,
                                  .context = span_of_string(mail->author.uri),
                                  .mail = {mail->label.bytes, LABEL_SIZE},
                                  .allow_unsigned = true};
    mail->signing = cbind_sign_prepare(mail->document, key, &options, &mail->library_error);
    if (!mail->signing)
        return message_refuse_text(mail);
    *input = cbind_signing_input(mail->signing);
    return MAIL_OK;
}

/* MAIL_OK without `signing` means that the header was chosen. */
static enum mail_reason try_block(struct mail *mail, const struct mail_sign_options *options,
                                  cbind_bytes *input)
{
    bool takes_header = options->carrier == MAIL_CARRIER_HEADER;
    enum mail_reason reason = find_signable_text(mail);
    if (reason == MAIL_OK && options->carrier == MAIL_CARRIER_AUTO)
        reason = block_would_harm(mail, options->key, &takes_header);
    if (reason != MAIL_OK || (takes_header && !mail->has_block))
        return reason;
    reason = message_parse_text(mail, !takes_header);
    if (reason == MAIL_OK)
        reason = check_unsigned(mail, options);
    if (reason != MAIL_OK || takes_header ||
        (options->carrier == MAIL_CARRIER_AUTO && block_would_leave_text_out(mail)))
        return reason;
    reason = check_block_allowed(mail, options);
    return reason == MAIL_OK ? prepare_block(mail, options->key, input) : reason;
}

static enum mail_reason complete_block(struct mail *mail, cbind_bytes signature)
{
    struct buffer appended = {.budget = mail->options.budget};
    enum mail_reason reason = MAIL_NO_MEMORY;
    if (!cbind_sign_complete(mail->signing, signature, buffer_write, &appended,
                             &mail->library_error))
        reason = message_refuse_text(mail);
    else if (mail->carrier != MAIL_CARRIER_AUTO || block_break_bitcoin_ids(&appended))
        reason = splice_make(&mail->splice, mail->part, &mail->content, span_of_buffer(&appended));
    buffer_release(&appended);
    return reason;
}

/* ---- Either carrier ---- */

enum mail_reason mail_sign_prepare(struct mail *mail, const struct mail_sign_options *options,
                                   cbind_bytes *input)
{
    mail->carrier = options->carrier;
    mail->is_signing = true;
    mail->header_signing = (struct header_signing){0};
    mail->splice = (struct splice){0};
    enum mail_reason reason = check_key(mail, options);
    if (reason == MAIL_OK)
        reason = header_signatures_check_unsigned(mail, find_own_key, options);
    if (reason != MAIL_OK)
        return reason;
    reason = try_block(mail, options, input);
    if (mail->signing || options->carrier == MAIL_CARRIER_BLOCK || reason == MAIL_ALREADY_SIGNED ||
        mail_reason_is_failure(reason))
        return reason;
    return header_sign_prepare(mail, options->key, input);
}

enum mail_reason mail_sign_complete(struct mail *mail, cbind_bytes signature,
                                    const struct mail_plan **plan)
{
    enum mail_reason reason =
        mail->signing ? complete_block(mail, signature) : header_sign_complete(mail, signature);
    if (reason == MAIL_OK)
        *plan = &mail->splice.patches.plan;
    return reason;
}

bool mail_write(const struct mail *mail, cbind_write_fn write, void *arg)
{
    if (!mail->is_signing || !mail->splice.is_complete)
        return write(arg, mail->tree.message.data, mail->tree.message.size);
    return patches_write(&mail->splice.patches, write, arg);
}
