#include "mail/verify/block.h"

#include "mail/reason.h"
#include "mail/signer.h"
#include "mail/verify/verdict.h"

static const char *signer_of(const struct mail *mail, const cbind_signature *signature)
{
    return signer_of_signature(signature, mail->author.domain, mail->options.ring);
}

static bool may_be_for_mail(const cbind_signature *signature)
{
    return signature->status == CBIND_STATUS_MALFORMED || signature->mail.data;
}

bool block_counts(const struct mail *mail, const cbind_signature *signature)
{
    const char *signer = signer_of(mail, signature);
    return signer && strcmp(signer, mail->signer) == 0 && may_be_for_mail(signature);
}

struct label_source block_label_source(const struct mail *mail, const cbind_signature *signature)
{
    const cbind_segment *block = signature->segment;
    return message_label_source(mail, (size_t)block->offset, (size_t)block->size);
}

enum mail_reason block_make_label(struct mail *mail, const cbind_signature *signature,
                                  const struct label_source *source)
{
    return label_is_1(signature->mail) ? label_1_make(&mail->label_1, source, signature->mail)
                                       : label_make(&mail->label, source);
}

/* Any signature that counts may come to decide, so each version among them is made. */
static enum mail_reason make_labels(struct mail *mail)
{
    const cbind_signature *with_1 = NULL;
    const cbind_signature *with_2 = NULL;
    for (size_t i = 0; i < cbind_document_summary(mail->document)->signature_count; i++) {
        const cbind_signature *signature = cbind_document_signature(mail->document, i);
        if (block_counts(mail, signature))
            *(label_is_1(signature->mail) ? &with_1 : &with_2) = signature;
    }
    struct label_source source = block_label_source(mail, mail->last);
    enum mail_reason reason = with_2 ? block_make_label(mail, with_2, &source) : MAIL_OK;
    return reason == MAIL_OK && with_1 ? block_make_label(mail, with_1, &source) : reason;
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

uint64_t block_compare(const struct mail *mail, const cbind_signature *signature)
{
    uint64_t reasons = label_is_1(signature->mail)
                           ? label_1_compare(&mail->label_1, signature->mail)
                           : label_compare(&mail->label, signature->mail);
    if (!span_equal(signature->context, span_of_string(mail->author.uri)))
        reasons |= reason_bit(MAIL_AUTHOR_CHANGED);
    return reasons;
}

/*
 * Lists change From and Subject, and relays add a missing Message-ID or Date, but neither replaces
 * what identifies a message. Hints will do, since they can only lead to `none`, which a forger also
 * gets by cutting the block off. The hints of a bad signature say nothing.
 */
bool block_is_quoted(const struct mail *mail, const cbind_signature *signature)
{
    if (!signature->mail.data || signature->status == CBIND_STATUS_BAD_SIGNATURE)
        return false;
    uint64_t present = ~label_absent(signature->mail);
    uint64_t message_id = reason_bit(MAIL_MESSAGE_ID_CHANGED) & present;
    uint64_t date = reason_bit(MAIL_DATE_CHANGED) & present;
    uint64_t identity = message_id ? message_id : date;
    uint64_t changes =
        block_compare(mail, signature) &
        (message_id | date | reason_bit(MAIL_AUTHOR_CHANGED) | reason_bit(MAIL_SUBJECT_CHANGED));
    return (changes & identity) == identity && __builtin_popcountll(changes) >= 2;
}

/*
 * A text that opens the message, and whose signature holds, stays `partial` whatever its header
 * says, unless the message has a header signature of its own. Whether it holds cannot be told while
 * the key is unavailable.
 */
static bool is_only_quoted(const struct mail *mail, const cbind_signature *signature)
{
    bool may_hold =
        signature->status == CBIND_STATUS_PASS || signature->status == CBIND_STATUS_TEMPERROR;
    return (!may_hold || mail->reading.part_index > 0 || mail->reading.field_signer) &&
           block_is_quoted(mail, signature);
}

/* The order in which statuses decide a verdict. */
static int weight(const struct mail *mail, const cbind_signature *signature)
{
    if (is_only_quoted(mail, signature))
        return -1;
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
        if (signature != best && block_counts(mail, signature) &&
            weight(mail, signature) > weight(mail, best))
            best = signature;
    }
    return best;
}

/* Earlier blocks are no change: the label binds them, and the text between, as the quote. */
static struct mail_result judge_genuine(const struct mail *mail, const cbind_signature *signature)
{
    struct label_source source = block_label_source(mail, signature);
    cbind_bytes behind = span(span_end(source.block), span_end(mail->content.text));
    uint64_t reasons = block_compare(mail, signature);
    /* The label was made for a later block, so it takes this one for a quote. */
    if (signature != mail->last)
        reasons &= ~(reason_bit(MAIL_QUOTE_CHANGED) | reason_bit(MAIL_SPACING_CHANGED) |
                     reason_bit(MAIL_ENCODING_CHANGED));
    /* Where the text's bytes are bound, those of the quote are among them. */
    if (reasons & reason_bit(MAIL_QUOTE_CHANGED))
        reasons &= ~reason_bit(MAIL_ENCODING_CHANGED);
    if (span_trim(behind).size > 0)
        reasons |= reason_bit(MAIL_TEXT_ADDED);

    struct mail_result result = verdict_make(reasons, signature, MAIL_CARRIER_BLOCK);
    result.text = (struct mail_text){.covered = source.covered, .below = behind};
    /* Only the seal vouches for a quote. */
    if (span_trim(source.quoted).size > 0 && reasons == 0)
        result.text.covered = span(source.covered.data, source.block.data);
    else if (span_trim(source.quoted).size > 0)
        result.text.below = span(source.quoted.data, span_end(behind));
    return result;
}

static struct mail_result judge(const struct mail *mail, const cbind_signature *signature)
{
    if (is_only_quoted(mail, signature))
        return verdict_of_reason(MAIL_QUOTED_SIGNATURE);
    if (signature->status == CBIND_STATUS_PASS)
        return judge_genuine(mail, signature);
    return verdict_make(verdict_reasons_of_status(signature->status), signature,
                        MAIL_CARRIER_BLOCK);
}

void message_judge(struct mail *mail, cbind_find_key_fn find, const void *find_arg)
{
    cbind_verify_options options = {
        .signer = mail->signer, .now = mail->options.now, .allow_mail = true};
    cbind_verdict text_verdict;
    cbind_error error;
    struct mail_result result =
        cbind_verify(mail->document, find, find_arg, &options, &text_verdict, &error)
            ? judge(mail, find_deciding(mail))
            : verdict_of_reason(reason_from_library(error.code));
    if (result.reason == MAIL_MODIFIED)
        mail->reading.modified = result.signature;
    verdict_offer(mail, &result);
}
