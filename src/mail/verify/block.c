#include <stdio.h>

#include "mail/message.h"
#include "mail/reason.h"
#include "mail/signer.h"

static const char *signer_of(const struct mail *mail, const cbind_signature *signature)
{
    return signer_of_signature(signature, mail->author.domain, mail->options.ring);
}

static bool may_be_for_mail(const cbind_signature *signature)
{
    return signature->status == CBIND_STATUS_MALFORMED || signature->mail.data;
}

static bool counts(const struct mail *mail, const cbind_signature *signature)
{
    const char *signer = signer_of(mail, signature);
    return signer && strcmp(signer, mail->signer) == 0 && may_be_for_mail(signature);
}

/* Any signature that counts may come to decide, so each version among them is made. */
static enum mail_reason make_labels(struct mail *mail)
{
    const cbind_signature *with_1 = NULL;
    bool needs_2 = false;
    for (size_t i = 0; i < cbind_document_summary(mail->document)->signature_count; i++) {
        const cbind_signature *signature = cbind_document_signature(mail->document, i);
        if (counts(mail, signature) && label_is_1(signature->mail))
            with_1 = signature;
        else if (counts(mail, signature))
            needs_2 = true;
    }
    const cbind_segment *block = mail->last->segment;
    struct label_source source =
        message_label_source(mail, (size_t)block->offset, (size_t)block->size);
    enum mail_reason reason = needs_2 ? label_make(&mail->label, &source) : MAIL_OK;
    return reason == MAIL_OK && with_1 ? label_1_make(&mail->label_1, &source, with_1->mail)
                                       : reason;
}

enum mail_reason message_prepare_verdict(struct mail *mail)
{
    size_t count = cbind_document_summary(mail->document)->signature_count;
    if (count == 0)
        return MAIL_NO_SIGNATURE;
    if (!mail->author.domain)
        return MAIL_NO_AUTHOR;
    enum mail_reason reason = MAIL_OTHER_SIGNER;
    for (size_t i = 0; i < count; i++) {
        const cbind_signature *signature = cbind_document_signature(mail->document, i);
        const char *signer = signer_of(mail, signature);
        /* Only the last one's signer counts, so that a message costs the look-ups of one signer. */
        if (signer && may_be_for_mail(signature)) {
            mail->last = signature;
            mail->signer = signer;
        } else if (signer) {
            reason = MAIL_NOT_MAIL_SIGNATURE;
        }
    }
    return mail->last ? make_labels(mail) : reason;
}

/* `reasons` is 0 for a pass. Signer, key name and reason are all of [a-z0-9.-]. */
static void conclude(struct mail *mail, uint64_t reasons, const cbind_signature *signature)
{
    struct mail_result *result = &mail->result;
    enum mail_reason reason = reasons ? (enum mail_reason)__builtin_ctzll(reasons) : MAIL_OK;
    *result =
        (struct mail_result){.verdict = reason_verdict(reason),
                             .reason = reason,
                             .reasons = reasons,
                             .signature = signature,
                             .carrier = signature ? mail_carrier_names[MAIL_CARRIER_BLOCK] : NULL};
    const char *verdict = cbind_verdict_name(result->verdict);
    if (signature && signature->status == CBIND_STATUS_PASS) {
        result->signer = signature->signer;
        result->key = signature->key;
        snprintf(result->header, sizeof result->header, "%s; signer=%s; key=%s; reason=%s", verdict,
                 result->signer, result->key, mail_reason_name(reason));
    } else {
        snprintf(result->header, sizeof result->header, "%s; reason=%s", verdict,
                 mail_reason_name(reason));
    }
}

static enum mail_reason reason_of_status(cbind_status status)
{
    switch (status) {
    case CBIND_STATUS_MALFORMED:
        return MAIL_MALFORMED_SIGNATURE;
    case CBIND_STATUS_TEMPERROR:
        return MAIL_KEY_UNAVAILABLE;
    case CBIND_STATUS_UNKNOWN_KEY:
        return MAIL_UNKNOWN_KEY;
    case CBIND_STATUS_REVOKED:
        return MAIL_REVOKED;
    case CBIND_STATUS_BAD_SIGNATURE:
        return MAIL_BAD_SIGNATURE;
    case CBIND_STATUS_MODIFIED:
        return MAIL_MODIFIED;
    case CBIND_STATUS_EXPIRED:
        return MAIL_EXPIRED;
    default:
        return MAIL_INTERNAL;
    }
}

/* The order in which statuses decide a verdict. */
static int weight(const cbind_signature *signature)
{
    switch (signature->status) {
    case CBIND_STATUS_PASS:
        return 3;
    case CBIND_STATUS_TEMPERROR:
        return 2;
    case CBIND_STATUS_UNKNOWN_KEY:
        return 0;
    default:
        return 1;
    }
}

/* Of equal weights the later wins, since its label binds the earlier. */
static const cbind_signature *find_deciding(const struct mail *mail)
{
    const cbind_signature *best = mail->last;
    for (size_t i = cbind_document_summary(mail->document)->signature_count; i-- > 0;) {
        const cbind_signature *signature = cbind_document_signature(mail->document, i);
        if (counts(mail, signature) && weight(signature) > weight(best))
            best = signature;
    }
    return best;
}

/* Earlier blocks are no change: the label binds them, and the text between, as the quote. */
static uint64_t find_changes(const struct mail *mail, const cbind_signature *signature)
{
    uint64_t reasons = label_is_1(signature->mail)
                           ? label_1_compare(&mail->label_1, signature->mail)
                           : label_compare(&mail->label, signature->mail);
    /* The label was made for a later block, so it takes this one for a quote. */
    if (signature != mail->last)
        reasons &= ~(reason_bit(MAIL_QUOTE_CHANGED) | reason_bit(MAIL_SPACING_CHANGED) |
                     reason_bit(MAIL_ENCODING_CHANGED));
    /* Where the text's bytes are bound, those of the quote are among them. */
    if (reasons & reason_bit(MAIL_QUOTE_CHANGED))
        reasons &= ~reason_bit(MAIL_ENCODING_CHANGED);
    if (!span_equal(signature->context, span_of_string(mail->author.uri)))
        reasons |= reason_bit(MAIL_AUTHOR_CHANGED);
    cbind_bytes text = mail->content.text;
    const cbind_segment *block = signature->segment;
    if (span_trim(span(text.data + block->offset + block->size, span_end(text))).size > 0)
        reasons |= reason_bit(MAIL_TEXT_ADDED);
    return reasons;
}

void message_judge(struct mail *mail, cbind_find_key_fn find, const void *find_arg)
{
    cbind_verify_options options = {
        .signer = mail->signer, .now = mail->options.now, .allow_mail = true};
    cbind_verdict text_verdict;
    cbind_error error;
    if (!cbind_verify(mail->document, find, find_arg, &options, &text_verdict, &error)) {
        conclude(mail, reason_bit(reason_from_library(error.code)), NULL);
        return;
    }
    const cbind_signature *signature = find_deciding(mail);
    conclude(mail,
             signature->status == CBIND_STATUS_PASS
                 ? find_changes(mail, signature)
                 : reason_bit(reason_of_status(signature->status)),
             signature);
}

/* A start line that shows without converting the text's charset. */
static bool shows_start_line(const struct mail *mail)
{
    cbind_bytes bytes = mail->content.bytes.size > 0 ? mail->content.bytes : mail->tree.message;
    return span_find(bytes, CBIND_START_LINE) != NULL;
}

/* ---- Header signatures ---- */

static bool field_counts(const struct mail *mail, const struct signature_field *field)
{
    return mail->author.domain && header_signature_signer(mail, field);
}

static enum mail_reason compare_fields(struct mail *mail)
{
    enum mail_reason reason = header_signatures_read(mail);
    for (size_t i = 0; reason == MAIL_OK && i < mail->fields.count; i++) {
        if (field_counts(mail, &mail->fields.items[i]))
            reason = header_signature_compare(mail, &mail->fields.items[i]);
    }
    return reason;
}

/* The field takes the result so far, unless that is as good. */
static void judge_field(struct mail *mail, struct signature_field *field, cbind_find_key_fn find,
                        const void *find_arg)
{
    bool is_ours = field_counts(mail, field);
    const cbind_signature *signature = is_ours ? signature_field_claims(field) : NULL;
    enum mail_reason reason = mail->author.domain ? MAIL_OTHER_SIGNER : MAIL_NO_AUTHOR;
    if (is_ours)
        reason = header_signature_check(mail, field, find, find_arg);
    if (reason == MAIL_OK && signature->status != CBIND_STATUS_PASS)
        reason = reason_of_status(signature->status);
    struct mail_result before = mail->result;
    conclude(mail, reason == MAIL_OK ? field->changes : reason_bit(reason), signature);
    mail->result.carrier = signature ? mail_carrier_names[MAIL_CARRIER_HEADER] : NULL;
    if (mail->result.verdict <= before.verdict && (before.signature || !signature))
        mail->result = before;
}

/* ---- Both carriers ---- */

const cbind_document *mail_verify_begin(struct mail *mail)
{
    enum mail_reason reason = message_find_text(mail);
    if (reason == MAIL_OK)
        reason = message_read_text(mail);
    /* iconv lacks a charset. That is a failure, which defers mail, only for mail that is signed. */
    if (reason == MAIL_INTERNAL && !shows_start_line(mail))
        reason = MAIL_UNDECODABLE;
    if (reason == MAIL_OK)
        reason = mail->has_block ? message_parse_text(mail) : MAIL_NO_SIGNATURE;
    if (reason == MAIL_OK)
        reason = message_prepare_verdict(mail);
    enum mail_reason failure = compare_fields(mail);
    reason = failure != MAIL_OK ? failure : reason;
    mail->verify_reason = reason;
    return reason == MAIL_OK ? mail->document : NULL;
}

const char *mail_signer(const struct mail *mail)
{
    return mail->signer;
}

const struct mail_result *mail_verify_finish(struct mail *mail, cbind_find_key_fn find,
                                             const void *find_arg)
{
    if (mail->verify_reason == MAIL_OK)
        message_judge(mail, find, find_arg);
    else
        conclude(mail, reason_bit(mail->verify_reason), NULL);
    for (size_t i = 0; i < mail->fields.count && mail->result.reason != MAIL_OK &&
                       !mail_reason_is_failure(mail->result.reason);
         i++)
        judge_field(mail, &mail->fields.items[i], find, find_arg);
    return &mail->result;
}
