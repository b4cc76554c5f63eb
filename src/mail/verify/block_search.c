/* A message's own signed text, where it no longer stands as it was signed. */
#include "mail/reason.h"
#include "mail/signer.h"
#include "mail/verify/block.h"
#include "mail/verify/verdict.h"

void block_search_begin(struct mail *mail)
{
    struct reading *reading = &mail->reading;
    if (!mail->author.domain || !span_find(mail->content.text, CBIND_SIGNATURE_TYPE))
        return;
    reading->search = text_search_new(reading->shared, mail->content.text);
    const cbind_signature *signature;
    for (size_t i = 0; reading->search && (signature = text_search_key(reading->search, i)); i++) {
        if (signature->signer &&
            signer_speaks_for(signature->signer, mail->author.domain, mail->options.ring))
            verification_want_key(reading->shared, signature, reading->decides_verdict);
    }
}

bool block_needs_search(const struct mail *mail)
{
    return mail->reading.search ||
           (mail->reading.modified && mail->result.verdict < CBIND_VERDICT_PARTIAL);
}

/* The text before the first block, and the signature's own block without the quote between. */
static struct text_search *open_modified(struct mail *mail)
{
    struct reading *reading = &mail->reading;
    struct label_source source = block_label_source(mail, reading->modified);
    cbind_bytes text = span(source.covered.data, span_end(source.block));
    if (span_trim(source.quoted).size > 0 && text.size <= VERIFY_SEARCH_SIZE_MAX) {
        reading->room.budget = mail->options.budget;
        if (!buffer_append(&reading->room, source.covered.data, source.covered.size) ||
            !buffer_append_string(&reading->room, "\n\n") ||
            !buffer_append(&reading->room, source.block.data, source.block.size)) {
            reading->shared->lacks_memory = true;
            return NULL;
        }
        text = span_of_buffer(&reading->room);
    }
    return text_search_new(reading->shared, text);
}

/* These three topics were digested from more than the signed text, so they tell nothing. */
static struct mail_result judge_found(const struct mail *mail, const struct text_finding *finding)
{
    const cbind_signature *signature = finding->found->signature;
    uint64_t reasons = block_compare(mail, signature) &
                       ~(reason_bit(MAIL_SPACING_CHANGED) | reason_bit(MAIL_ENCODING_CHANGED) |
                         reason_bit(MAIL_QUOTE_CHANGED));
    uint64_t repairs = finding->reasons;
    if (span_trim(finding->text.above).size > 0)
        repairs |= reason_bit(MAIL_TEXT_ABOVE);
    if (repairs == 0)
        repairs = reason_bit(MAIL_LAYOUT_CHANGED);
    if (span_trim(finding->text.below).size > 0)
        repairs |= reason_bit(MAIL_TEXT_ADDED);
    struct mail_result result = verdict_make(reasons | repairs, signature, MAIL_CARRIER_BLOCK);
    result.text = finding->text;
    return result;
}

static bool is_own(const struct mail *mail, const cbind_finding *found)
{
    return found->signature->mail.data && found->depth == 0 &&
           signer_of_signature(found->signature, mail->author.domain, mail->options.ring);
}

/* Its `found` is NULL if there is none. */
static struct text_finding find_last_own(const struct mail *mail)
{
    for (size_t i = text_search_count(mail->reading.search); i-- > 0;) {
        struct text_finding finding = text_search_finding(mail->reading.search, i);
        if (is_own(mail, finding.found))
            return finding;
    }
    return (struct text_finding){0};
}

static void offer_modified(struct mail *mail, struct text_finding *finding)
{
    const cbind_signature *signature = mail->reading.modified;
    const cbind_signature *found = finding->found->signature;
    if (found->status != CBIND_STATUS_PASS || !span_equal(found->mail, signature->mail))
        return;
    struct label_source source = block_label_source(mail, signature);
    finding->text.below = span(span_end(source.block), span_end(mail->content.text));
    if (signature == mail->last)
        finding->reasons |= block_compare(mail, signature) & reason_bit(MAIL_QUOTE_CHANGED);
    struct mail_result result = judge_found(mail, finding);
    if (span_trim(source.quoted).size > 0)
        result.text.below = span(source.quoted.data, span_end(mail->content.text));
    verdict_offer(mail, &result);
}

static struct mail_result judge_padded(struct mail *mail, const struct text_finding *finding)
{
    const cbind_signature *signature = finding->found->signature;
    struct label_source source = message_label_source(mail, mail->content.text.size, 0);
    enum mail_reason reason = block_make_label(mail, signature, &source);
    if (reason != MAIL_OK)
        return verdict_of_reason(reason);
    if (block_is_quoted(mail, signature))
        return verdict_of_reason(MAIL_QUOTED_SIGNATURE);
    if (signature->status == CBIND_STATUS_PASS)
        return judge_found(mail, finding);
    return verdict_make(verdict_reasons_of_status(signature->status), signature,
                        MAIL_CARRIER_BLOCK);
}

void block_search(struct mail *mail, cbind_find_key_fn find, const void *find_arg)
{
    struct reading *reading = &mail->reading;
    if (!reading->search)
        reading->search = open_modified(mail);
    if (!reading->search || !text_search_run(reading->search, find, find_arg))
        return;
    struct text_finding finding = find_last_own(mail);
    if (finding.found && reading->modified) {
        offer_modified(mail, &finding);
    } else if (finding.found) {
        struct mail_result result = judge_padded(mail, &finding);
        verdict_offer(mail, &result);
    }
}
