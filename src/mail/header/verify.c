#include "mail/header/verify.h"

#include <stdlib.h>

#include "mail/message.h"
#include "mail/reason.h"
#include "mail/signer.h"

enum mail_reason header_signatures_read(struct mail *mail)
{
    const struct header *header = &mail->tree.header;
    struct signature_fields *fields = &mail->fields;
    size_t count = smaller(header_count(header, FIELD_CBIND_SIGNATURE), SIGNATURE_FIELDS_MAX);
    if (count == 0 || (mail->header_reason != MAIL_OK && !mail->author.domain) || fields->items)
        return MAIL_OK;
    /* No field keeps more of its value than the header has. */
    size_t size = count * (sizeof *fields->items + sizeof *fields->items->block) +
                  smaller(header->bytes.size, count * SIGNATURE_FIELD_MAX) +
                  MAIN_KIND_COUNT * sizeof *fields->views;
    if (!budget_resize(mail->options.budget, &fields->share, size))
        return MAIL_NO_MEMORY;
    fields->items = calloc(count, sizeof *fields->items);
    fields->views = calloc(MAIN_KIND_COUNT, sizeof *fields->views);
    if (!fields->items || !fields->views)
        return MAIL_NO_MEMORY;
    for (size_t i = 0; fields->count < count; i++) {
        const struct field *field = header_field(header, i);
        if (field->kind != FIELD_CBIND_SIGNATURE)
            continue;
        if (!signature_field_read(&fields->items[fields->count], field->value))
            return MAIL_NO_MEMORY;
        fields->count++;
    }
    return MAIL_OK;
}

void header_signatures_release(struct mail *mail)
{
    struct signature_fields *fields = &mail->fields;
    for (size_t i = 0; i < fields->count; i++)
        signature_field_release(&fields->items[i]);
    for (size_t kind = 0; fields->views && kind < MAIN_KIND_COUNT; kind++)
        main_part_release(&fields->views[kind]);
    free(fields->items);
    free(fields->views);
    budget_record(mail->options.budget, &fields->share, 0);
    *fields = (struct signature_fields){0};
}

static enum mail_reason make_view(struct mail *mail, enum main_kind kind)
{
    struct main_part *view = &mail->fields.views[kind];
    enum mail_reason reason = kind == MAIN_RAW ? MAIL_OK : message_parse_body(mail);
    if (reason != MAIL_OK || view->tree)
        return reason;
    reason = main_part_open(view, kind, &mail->tree, &mail->options);
    return reason == MAIL_OK ? main_part_digest(view) : reason;
}

/* Never 0. Spacing and encoding were digested from more than the signed text, so they tell nothing.
 */
static uint64_t name_additions(const struct main_match *match, uint64_t changes)
{
    changes &= ~(reason_bit(MAIL_SPACING_CHANGED) | reason_bit(MAIL_ENCODING_CHANGED) |
                 reason_bit(MAIL_OTHER_CHANGE));
    changes |= match->has_above ? reason_bit(MAIL_TEXT_ABOVE) : 0;
    changes |= match->has_behind ? reason_bit(MAIL_TEXT_ADDED) : 0;
    changes |= match->is_escaped ? reason_bit(MAIL_FROM_ESCAPED) : 0;
    return changes != 0 ? changes : reason_bit(MAIL_LAYOUT_CHANGED);
}

static uint64_t find_changes(const struct mail *mail, const struct signature_field *field)
{
    const cbind_signature *signature = signature_field_claims(field);
    uint64_t changes = label_compare(&mail->fields.views[field->claim.kind].label, signature->mail);
    if (!field->match.is_same)
        changes = name_additions(&field->match, changes);
    else if (field->claim.is_relaxed && changes & reason_bit(MAIL_SPACING_CHANGED))
        changes ^= reason_bit(MAIL_SPACING_CHANGED) | reason_bit(MAIL_LAYOUT_CHANGED);
    if (!mail->author.address || !span_equal(signature->context, span_of_string(mail->author.uri)))
        changes |= reason_bit(MAIL_AUTHOR_CHANGED);
    return changes;
}

enum mail_reason header_signature_compare(struct mail *mail, struct signature_field *field,
                                          size_t *allowance)
{
    if (signature_field_claims(field)->status == CBIND_STATUS_MALFORMED)
        return MAIL_OK;
    enum mail_reason reason = make_view(mail, field->claim.kind);
    if (reason == MAIL_OK)
        reason = main_search(&mail->fields.views[field->claim.kind], &field->claim, allowance,
                             &field->match);
    if (reason == MAIL_OK)
        field->changes = find_changes(mail, field);
    /* A body that can no longer be taken apart does not hold the signed part. */
    return mail_reason_is_failure(reason) ? reason : MAIL_OK;
}

enum mail_reason header_signature_check(struct mail *mail, struct signature_field *field,
                                        cbind_find_key_fn find, const void *find_arg)
{
    struct cbind_detached_keys keys = {mail->options.context, find, find_arg, mail->options.now};
    const uint8_t *digest = field->match.is_found ? field->claim.digest.bytes : NULL;
    cbind_error error;
    return cbind_detached_verify(field->block, digest, &keys, &error)
               ? MAIL_OK
               : reason_from_library(error.code);
}

const char *header_signature_signer(const struct mail *mail, const struct signature_field *field)
{
    const cbind_signature *signature = signature_field_claims(field);
    if (signature->status != CBIND_STATUS_MALFORMED)
        return signer_of_signature(signature, mail->author.domain, mail->options.ring);
    return signer_speaks_for(field->signer, mail->author.domain, mail->options.ring) ? field->signer
                                                                                     : NULL;
}

enum mail_reason header_signatures_check_unsigned(struct mail *mail, cbind_find_key_fn find,
                                                  const void *find_arg)
{
    enum mail_reason reason = header_signatures_read(mail);
    size_t allowance = 0; /* only an unchanged main part passes, and that needs no search */
    for (size_t i = 0; reason == MAIL_OK && i < mail->fields.count; i++) {
        struct signature_field *field = &mail->fields.items[i];
        if (!header_signature_signer(mail, field))
            continue;
        reason = header_signature_compare(mail, field, &allowance);
        if (reason == MAIL_OK)
            reason = header_signature_check(mail, field, find, find_arg);
        if (signature_field_claims(field)->status == CBIND_STATUS_PASS && field->changes == 0)
            reason = MAIL_ALREADY_SIGNED;
    }
    return reason;
}
