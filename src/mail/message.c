#include "mail/message.h"

#include <stdlib.h>

#include "mail/reason.h"
#include "mail/select_part.h"
#include "util/bom.h"

/* The document's share of the budget is brought up to date after each such slice. */
#define FEED_SIZE (256 * KIB)

const char *const mail_carrier_names[] = {"block", "auto", "header", NULL};

static enum mail_reason read_author(struct mail *mail)
{
    const struct header *header = &mail->tree.header;
    if (header_count(header, FIELD_FROM) != 1)
        return MAIL_NO_AUTHOR;
    const struct field *from = header_find(header, FIELD_FROM);
    if (mail->header_reason != MAIL_OK &&
        (mail->header_reason != MAIL_MALFORMED ||
         !author_is_certain(mail->tree.message, span(from->name.data, from->end))))
        return MAIL_NO_AUTHOR;
    return author_read(&mail->author, from->value, mail->options.budget);
}

struct mail *mail_open(const uint8_t *data, size_t size, const struct mail_options *options)
{
    struct mail *mail = malloc(sizeof *mail);
    if (!mail)
        return NULL;
    memset(mail, 0, offsetof(struct mail, author));
    mail->author.uri[0] = '\0';
    mail->author.address = mail->author.domain = NULL;
    mail->library_error.code = CBIND_OK;
    mail->library_error.message[0] = '\0';
    mail->options = *options;
    cbind_bytes message = size > 0 ? (cbind_bytes){data, size} : span_of_string("");
    mail->header_reason =
        reason_from_mime(mime_parse_header(&mail->tree, message, options->budget));
    if (mail->header_reason == MAIL_NO_MEMORY || read_author(mail) == MAIL_NO_MEMORY) {
        mail_free(mail);
        return NULL;
    }
    return mail;
}

void mail_free(struct mail *mail)
{
    if (!mail)
        return;
    contents_release(&mail->contents);
    reading_release(&mail->reading);
    verification_release(&mail->verification);
    header_signatures_release(mail);
    if (mail->is_signing) {
        header_signing_release(&mail->header_signing);
        patches_release(&mail->splice.patches);
    }
    cbind_signing_free(mail->signing);
    cbind_document_free(mail->document);
    budget_record(mail->options.budget, &mail->document_share, 0);
    content_release(&mail->content);
    mime_release(&mail->tree);
    free(mail);
}

const char *mail_author(const struct mail *mail)
{
    return mail->author.address;
}

const char *mail_author_domain(const struct mail *mail)
{
    return mail->author.domain;
}

bool mail_names_domain(const struct mail *mail, bool (*wanted)(const void *arg, const char *domain),
                       const void *arg)
{
    if (mail->author.domain)
        return wanted(arg, mail->author.domain);
    return author_search(mail->tree.message, wanted, arg, mail->options.budget);
}

static bool copy_domain(const void *arg, const char *domain)
{
    memcpy(*(char *const *)arg, domain, strlen(domain) + 1);
    return false;
}

void mail_guess_domain(const struct mail *mail, char domain[CBIND_SIGNER_MAX + 1])
{
    domain[0] = '\0';
    mail_names_domain(mail, copy_domain, &domain);
}

bool mail_names_address(const struct mail *mail,
                        bool (*wanted)(const void *arg, const char *address), const void *arg)
{
    const struct header *header = &mail->tree.header;
    bool found = mail->author.address && wanted(arg, mail->author.address);
    for (size_t i = 0; !found && mail->header_reason == MAIL_OK && i < header->count; i++) {
        const struct field *field = header_field(header, i);
        found = (field->kind == FIELD_TO || field->kind == FIELD_CC) &&
                author_search_list(field->value, wanted, arg);
    }
    return found;
}

enum mail_reason message_parse_body(struct mail *mail)
{
    if (mail->header_reason != MAIL_OK)
        return mail->header_reason;
    if (!mail->is_parsed)
        mail->body_reason = reason_from_mime(mime_parse_body(&mail->tree));
    mail->is_parsed = true;
    return mail->body_reason;
}

enum mail_reason message_find_text(struct mail *mail)
{
    enum mail_reason reason = message_parse_body(mail);
    if (reason != MAIL_OK)
        return reason;
    mail->part = select_text_part(&mail->tree);
    return mail->part ? MAIL_OK : MAIL_NO_TEXT;
}

static void find_armor(struct mail *mail)
{
    cbind_bytes text = mail->content.text;
    const uint8_t *end = span_end(text);
    const uint8_t *first = span_skip_utf8_bom(text).data;
    for (const uint8_t *at = first; (at = find_byte(at, end, '-')) < end;) {
        if (at == first || at[-1] == '\n') {
            cbind_bytes line = span(at, end);
            mail->has_block = mail->has_block || span_starts(line, CBIND_START_LINE);
            mail->has_pgp = mail->has_pgp || span_starts(line, "-----BEGIN PGP MESSAGE") ||
                            span_starts(line, "-----BEGIN PGP SIGNED MESSAGE");
        }
        at = find_byte(at, end, '\n');
    }
}

enum mail_reason message_read_text(struct mail *mail)
{
    enum mail_reason reason =
        reason_from_mime(content_read(&mail->content, mail->part, mail->options.budget));
    if (reason == MAIL_OK)
        find_armor(mail);
    return reason;
}

enum mail_reason message_parse_text(struct mail *mail, bool for_new_block)
{
    cbind_bytes text = mail->content.text;
    cbind_error *error = &mail->library_error;
    bool words = for_new_block && text.size <= CBIND_WORDS_TEXT_MAX;
    cbind_document_options options = {.limits = mail->options.limits,
                                      .forms = CBIND_FORM_RELAXED | (words ? CBIND_FORM_WORDS : 0) |
                                               (mail->has_block ? CBIND_FORM_EXACT : 0)};
    mail->document = cbind_document_new(mail->options.context, &options, error);
    if (!mail->document)
        return message_refuse_text(mail);
    for (size_t done = 0; done < text.size; done += FEED_SIZE) {
        if (!cbind_document_feed(mail->document, text.data + done,
                                 smaller(text.size - done, FEED_SIZE), error))
            return message_refuse_text(mail);
        if (!budget_resize(mail->options.budget, &mail->document_share,
                           cbind_document_memory(mail->document)))
            return MAIL_NO_MEMORY;
    }
    return cbind_document_finish(mail->document, error) ? MAIL_OK : message_refuse_text(mail);
}

struct label_source message_label_source(const struct mail *mail, size_t block_offset,
                                         size_t block_size)
{
    const uint8_t *text = mail->content.text.data;
    const uint8_t *covered_end = text + cbind_document_summary(mail->document)->covered;
    return (struct label_source){.tree = &mail->tree,
                                 .signed_part = mail->part,
                                 .content = &mail->content,
                                 .covered = span(text, covered_end),
                                 .quoted = span(covered_end, text + block_offset),
                                 .block = {text + block_offset, block_size},
                                 .options = &mail->options};
}

enum mail_reason message_make_label(struct mail *mail, const struct mime_tree *tree,
                                    size_t block_offset)
{
    struct label_source source = message_label_source(mail, block_offset, 0);
    source.tree = tree;
    source.signed_part = mime_part(tree, (size_t)(mail->part - mime_part(&mail->tree, 0)));
    return label_make(&mail->label, &source);
}

/* A label must bind the message as it goes on, so a patched one is written out and read again. */
enum mail_reason message_with_patches(struct mail *mail,
                                      enum mail_reason (*use)(struct mail *mail,
                                                              const struct mime_tree *tree,
                                                              const void *arg),
                                      const void *arg)
{
    struct patches *patches = &mail->splice.patches;
    if (patches->list.size == 0 && patches->plan.edit_count == 0)
        return use(mail, &mail->tree, arg);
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
    struct mime_problem problem = {
        .why = "encoding its fragile parts anew would change its structure, or pass a limit"};
    enum mail_reason reason = status == MIME_OK
                                  ? use(mail, &tree, arg)
                                  : message_refuse(mail, reason_from_mime(status), problem);
    mime_release(&tree);
    buffer_release(&copy);
    return reason;
}
