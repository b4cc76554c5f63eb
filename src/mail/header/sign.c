#include "mail/header/sign.h"

#include "mail/message.h"
#include "mail/reason.h"
#include "mail/recode.h"

/* A longer text is signed exactly, since its relaxed form would cost more than all the rest. */
#define RELAXED_TEXT_MAX (64 * KIB)

/* The digest of a blank text fits any message, so it is the last choice. */
static bool is_passed_over(const struct main_part *view)
{
    if (view->kind != MAIN_TEXT || !main_part_is_blank(view))
        return false;
    for (size_t i = 0; i < mime_part_count(view->tree); i++) {
        const struct part *part = mime_part(view->tree, i);
        if (part != view->part && part->kind == PART_LEAF && span_trim(part->content).size > 0)
            return true;
    }
    return false;
}

static enum mail_reason open_main_part(struct main_part *view, const struct mime_tree *tree,
                                       const struct mail_options *options)
{
    for (enum main_kind kind = MAIN_TEXT;; kind++) {
        enum mail_reason reason = main_part_open(view, kind, tree, options);
        if (reason != MAIL_OK || (main_part_exists(view) && !is_passed_over(view)))
            return reason;
        main_part_release(view);
    }
}

/* The tree is the message's own, or that of its patched copy. */
static void describe_main_part(struct splice *splice, const struct main_part *view)
{
    struct mail_plan *plan = &splice->patches.plan;
    if (!view->part)
        return;
    const struct mime_tree *tree = splice->patches.tree;
    const struct part *part = mime_part(tree, (size_t)(view->part - mime_part(view->tree, 0)));
    plan->recoded = part->encoding != view->part->encoding;
    splice_describe(splice, part, view->part->encoding);
}

static enum mail_reason prepare_input(struct mail *mail, struct main_part *view,
                                      const cbind_key *key)
{
    enum mail_reason reason = main_part_digest(view);
    struct main_claim claim = view->exact;
    if (reason == MAIL_OK && view->kind == MAIN_TEXT && claim.size <= RELAXED_TEXT_MAX) {
        reason = main_part_relax(view);
        claim = reason == MAIL_OK ? view->relaxed : claim;
    }
    if (mail_reason_is_failure(reason))
        return reason;
    describe_main_part(&mail->splice, view);
    struct header_signing *signing = &mail->header_signing;
    signature_field_tags(signing->tags, cbind_key_signer(key), &claim);
    cbind_sign_options options = {.form = claim.is_relaxed ? CBIND_FORM_RELAXED : CBIND_FORM_EXACT,
                                  .created = mail->options.now,
                                  .context = span_of_string(mail->author.uri),
                                  .mail = {view->label.bytes, LABEL_SIZE}};
    return cbind_detached_prepare(&signing->detached, key, &options,
                                  &(cbind_header){MAIL_SIGNATURE_HEADER, signing->tags},
                                  claim.digest.bytes)
               ? MAIL_OK
               : MAIL_NO_MEMORY;
}

/* With our field, the message must still be within the limits. */
static bool has_room(size_t field_count, size_t header_bytes)
{
    return field_count < HEADER_FIELDS_MAX &&
           header_bytes + SIGNATURE_FIELD_MAX <= MIME_HEADER_BYTES_MAX;
}

static enum mail_reason prepare_tree(struct mail *mail, const struct mime_tree *tree,
                                     const void *key)
{
    if (!has_room(tree->fields.size / sizeof(struct field), tree->header_bytes))
        return MAIL_TOO_COMPLEX;
    struct main_part view;
    enum mail_reason reason = open_main_part(&view, tree, &mail->options);
    if (reason == MAIL_OK)
        reason = prepare_input(mail, &view, key);
    main_part_release(&view);
    return reason;
}

static void drop_patches(struct mail *mail)
{
    patches_release(&mail->splice.patches);
    patches_init(&mail->splice.patches, &mail->tree, mail->options.budget);
}

static enum mail_reason prepare_parsed(struct mail *mail, const cbind_key *key)
{
    enum mail_reason reason = message_parse_body(mail);
    if (reason != MAIL_OK)
        return reason;
    const struct part *pgp = mail->has_pgp ? mail->part : NULL;
    if (!recode_find_signature(&mail->tree.header) && !recode_message(&mail->splice.patches, pgp))
        return MAIL_NO_MEMORY;
    return message_with_patches(mail, prepare_tree, key);
}

static enum mail_reason prepare_raw(struct mail *mail, const cbind_key *key)
{
    const struct header *header = &mail->tree.header;
    drop_patches(mail);
    if (!has_room(header->count, header->bytes.size))
        return message_refuse(mail, MAIL_TOO_COMPLEX,
                              (struct mime_problem){span_end(header->bytes), NULL,
                                                    "the header has no room for another field"});
    struct main_part view;
    enum mail_reason reason = main_part_open(&view, MAIN_RAW, &mail->tree, &mail->options);
    if (reason == MAIL_OK)
        reason = prepare_input(mail, &view, key);
    main_part_release(&view);
    return reason;
}

enum mail_reason header_sign_prepare(struct mail *mail, const cbind_key *key, cbind_bytes *input)
{
    drop_patches(mail);
    enum mail_reason reason = prepare_parsed(mail, key);
    if (reason == MAIL_MALFORMED || reason == MAIL_TOO_COMPLEX)
        reason = prepare_raw(mail, key);
    *input = cbind_buffer_bytes(&mail->header_signing.detached.input);
    return reason;
}

enum mail_reason header_sign_complete(struct mail *mail, cbind_bytes signature)
{
    struct header_signing *signing = &mail->header_signing;
    struct patches *patches = &mail->splice.patches;
    cbind_code code = cbind_detached_complete(&signing->detached, signature);
    if (code != CBIND_OK)
        return reason_from_library(code);
    signing->value.budget = mail->options.budget;
    if (!signature_field_write(signing->tags, cbind_buffer_bytes(&signing->detached.output),
                               &signing->value) ||
        !patches_make_plan(patches))
        return MAIL_NO_MEMORY;
    patches->plan.carrier = MAIL_CARRIER_HEADER;
    patches->plan.signature_field = (const char *)signing->value.data;
    mail->splice.is_complete = true;
    return MAIL_OK;
}

void header_signing_release(struct header_signing *signing)
{
    cbind_detached_release(&signing->detached);
    buffer_release(&signing->value);
}
