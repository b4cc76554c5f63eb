#include "mail/verify/reading.h"

#include "mail/reason.h"
#include "mail/select_part.h"
#include "mail/verify/block.h"
#include "mail/verify/verdict.h"

static void offer_reason(struct mail *mail, enum mail_reason reason)
{
    struct mail_result result = verdict_of_reason(reason);
    verdict_offer(mail, &result);
}

/* ---- Blocks ---- */

/* A start line that shows without converting the text's charset. */
static bool shows_start_line(const struct mail *mail)
{
    cbind_bytes bytes = mail->content.bytes.size > 0 ? mail->content.bytes : mail->tree.message;
    return span_find(bytes, CBIND_START_LINE) != NULL;
}

static enum mail_reason read_blocks(struct mail *mail)
{
    enum mail_reason reason = message_find_text(mail);
    if (reason == MAIL_OK && mail->reading.part_index > 0)
        mail->part = mime_part(&mail->tree, mail->reading.part_index);
    if (reason == MAIL_OK)
        reason = message_read_text(mail);
    /* iconv lacks a charset. That is a failure, which defers mail, only for mail that is signed. */
    if (reason == MAIL_INTERNAL && !shows_start_line(mail))
        reason = MAIL_UNDECODABLE;
    if (reason == MAIL_OK)
        reason = mail->has_block ? message_parse_text(mail, false) : MAIL_NO_SIGNATURE;
    return reason == MAIL_OK ? message_prepare_verdict(mail) : reason;
}

static void begin_blocks(struct mail *mail)
{
    struct reading *reading = &mail->reading;
    reading->block_reason = read_blocks(mail);
    if (reading->block_reason == MAIL_NO_SIGNATURE && mail->has_block)
        block_search_begin(mail);
    if (reading->block_reason != MAIL_OK)
        return;
    for (size_t i = cbind_document_summary(mail->document)->signature_count; i-- > 0;) {
        const cbind_signature *signature = cbind_document_signature(mail->document, i);
        if (block_counts(mail, signature))
            verification_want_key(reading->shared, signature, reading->decides_verdict);
    }
}

/* ---- Header signatures ---- */

static bool field_counts(const struct mail *mail, const struct signature_field *field)
{
    const char *signer = header_signature_signer(mail, field);
    return signer && strcmp(signer, mail->reading.field_signer) == 0;
}

/* Only the newest one's signer counts, as with blocks. */
static enum mail_reason begin_fields(struct mail *mail)
{
    struct reading *reading = &mail->reading;
    enum mail_reason reason = header_signatures_read(mail);
    for (size_t i = 0; reason == MAIL_OK && mail->author.domain && i < mail->fields.count; i++) {
        struct signature_field *field = &mail->fields.items[i];
        if (!reading->field_signer)
            reading->field_signer = header_signature_signer(mail, field);
        if (!field_counts(mail, field))
            continue;
        verification_want_key(reading->shared, signature_field_claims(field),
                              reading->decides_verdict);
        reason = header_signature_compare(mail, field, &reading->shared->allowance);
        reading->is_cut_short |= reading->shared->allowance == 0 && !field->match.is_found;
        reading->shared->is_cut_short |= reading->is_cut_short;
    }
    return reason;
}

/* With what stands around it, if it is in the first text part. */
static struct mail_text locate_field_text(const struct mail *mail, cbind_bytes covered)
{
    cbind_bytes all = mail->content.text;
    bool may_search = covered.size > 0 && all.size >= covered.size && mail->options.lists_contents;
    const uint8_t *at = may_search ? memmem(all.data, all.size, covered.data, covered.size) : NULL;
    if (!at)
        return (struct mail_text){.covered = covered};
    return (struct mail_text){span(all.data, at), covered, span(at + covered.size, span_end(all))};
}

static struct mail_result judge_field(struct mail *mail, struct signature_field *field,
                                      cbind_find_key_fn find, const void *find_arg)
{
    if (!mail->author.domain)
        return verdict_of_reason(MAIL_NO_AUTHOR);
    if (!field_counts(mail, field))
        return verdict_of_reason(MAIL_OTHER_SIGNER);
    enum mail_reason reason = header_signature_check(mail, field, find, find_arg);
    if (reason != MAIL_OK)
        return verdict_of_reason(reason);
    const cbind_signature *signature = signature_field_claims(field);
    if (signature->status != CBIND_STATUS_PASS)
        return verdict_make(verdict_reasons_of_status(signature->status), signature,
                            MAIL_CARRIER_HEADER);
    struct mail_result result = verdict_make(field->changes, signature, MAIL_CARRIER_HEADER);
    result.text = locate_field_text(mail, field->match.text);
    return result;
}

/* ---- Further readings ---- */

static struct mail *read_again(const struct mail *mail, const char *author_uri)
{
    struct mail *again = verification_open(mail->reading.shared, mail->tree.message);
    if (again)
        author_from_uri(&again->author, span_of_string(author_uri));
    return again;
}

static bool has_start_line(struct mail *mail, const struct part *part)
{
    struct content content;
    enum mime_status status = content_read(&content, part, mail->options.budget);
    bool has = status == MIME_OK && span_find(content.text, CBIND_START_LINE);
    mail->reading.shared->lacks_memory |= status == MIME_NO_MEMORY;
    content_release(&content);
    return has;
}

/* A list or a gateway puts its header in a part of its own, before the part that was signed. */
static void begin_later_part(struct mail *mail)
{
    const struct part *part = mail->part;
    size_t count = 0;
    do {
        part = select_shown(&mail->tree, "text/plain", part);
        if (!part || count++ == READING_LATER_PARTS_MAX)
            return;
    } while (!has_start_line(mail, part));
    struct mail *later = read_again(mail, mail->author.uri);
    if (!later)
        return;
    mail->reading.later_part = later;
    later->reading.decides_verdict = mail->reading.decides_verdict;
    later->reading.part_index = (size_t)(part - mime_part(&mail->tree, 0));
    begin_blocks(later);
}

static bool find_block_author(const struct mail *mail, struct author *author)
{
    if (!mail || mail->reading.block_reason != MAIL_OTHER_SIGNER)
        return false;
    size_t count = cbind_document_summary(mail->document)->signature_count;
    return author_of_signature(author, cbind_document_signature(mail->document, count - 1),
                               mail->options.ring);
}

/*
 * Reads the message as one from the author whom its newest signature names. A list that rewrites
 * From keeps that address in another field; without it, DNS is not asked.
 */
static void begin_rewritten(struct mail *mail)
{
    struct author author;
    bool by_field = mail->fields.count > 0 &&
                    author_of_signature(&author, signature_field_claims(&mail->fields.items[0]),
                                        mail->options.ring);
    if (!by_field && !find_block_author(mail, &author) &&
        !find_block_author(mail->reading.later_part, &author))
        return;
    struct mail *rewritten = mail->reading.rewritten = read_again(mail, author.uri);
    if (!rewritten)
        return;
    struct verification *shared = mail->reading.shared;
    rewritten->reading.is_rewritten = true;
    shared->asks_no_dns = !verification_is_named_as_author(&mail->tree.header, author.domain);
    reading_begin(rewritten);
    shared->asks_no_dns = false;
}

static bool has_own_signature(const struct mail *mail)
{
    return mail && (mail->last || mail->reading.field_signer);
}

void reading_begin(struct mail *mail)
{
    struct reading *reading = &mail->reading;
    begin_blocks(mail);
    enum mail_reason reason = begin_fields(mail);
    if (reason != MAIL_OK) {
        offer_reason(mail, reason);
        reading->is_checked = true;
    }
    if (!mail->author.domain || has_own_signature(mail))
        return;
    if (mail->part && mime_part_count(&mail->tree) > 1)
        begin_later_part(mail);
    if (!reading->is_rewritten && !has_own_signature(reading->later_part))
        begin_rewritten(mail);
}

/* ---- With the keys ---- */

bool reading_check(struct mail *mail, cbind_find_key_fn find, const void *find_arg)
{
    struct reading *reading = &mail->reading;
    if (!reading->is_checked && reading->block_reason == MAIL_OK)
        message_judge(mail, find, find_arg);
    else if (!reading->is_checked)
        offer_reason(mail, reading->block_reason);
    for (size_t i = 0; !reading->is_checked && i < mail->fields.count; i++) {
        struct mail_result result = judge_field(mail, &mail->fields.items[i], find, find_arg);
        verdict_offer(mail, &result);
    }
    reading->is_checked = true;
    return block_needs_search(mail) || reading->later_part || reading->rewritten;
}

static void add_reason(struct mail_result *result, enum mail_reason reason)
{
    result->verdict = CBIND_VERDICT_PARTIAL;
    result->reasons |= reason_bit(reason);
    result->reason = (enum mail_reason)__builtin_ctzll(result->reasons);
}

static void finish_later_part(struct mail *mail, cbind_find_key_fn find, const void *find_arg)
{
    struct mail *later = mail->reading.later_part;
    reading_finish(later, find, find_arg);
    struct mail_result result = later->result;
    if (result.signer) {
        add_reason(&result, MAIL_TEXT_ABOVE);
        if (result.text.above.size == 0)
            result.text.above = mail->content.text;
    }
    if (result.signature || result.reason == MAIL_QUOTED_SIGNATURE ||
        mail_reason_is_failure(result.reason))
        verdict_offer(mail, &result);
}

/* Returns that reading if its signature holds, else NULL. */
static struct mail *finish_rewritten(struct mail *mail, cbind_find_key_fn find,
                                     const void *find_arg)
{
    struct mail *rewritten = mail->reading.rewritten;
    reading_finish(rewritten, find, find_arg);
    if (rewritten->result.signature)
        offer_reason(mail, MAIL_OTHER_SIGNER);
    if (!rewritten->result.signer)
        return NULL;
    add_reason(&rewritten->result, MAIL_AUTHOR_CHANGED);
    return rewritten;
}

void reading_finish(struct mail *mail, cbind_find_key_fn find, const void *find_arg)
{
    struct reading *reading = &mail->reading;
    reading_check(mail, find, find_arg);
    if (block_needs_search(mail))
        block_search(mail, find, find_arg);
    if (reading->later_part)
        finish_later_part(mail, find, find_arg);
    const struct mail *original =
        reading->rewritten ? finish_rewritten(mail, find, find_arg) : NULL;
    if (!mail->result.signer)
        mail->result.text = (struct mail_text){.above = mail->content.text};
    verdict_write_header(&mail->result, original ? original->result.signer : NULL,
                         original ? original->author.address : NULL);
}

void reading_release(struct reading *reading)
{
    text_search_free(reading->search);
    buffer_release(&reading->room);
    mail_free(reading->later_part);
    mail_free(reading->rewritten);
}
