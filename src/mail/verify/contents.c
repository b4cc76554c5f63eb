#include "mail/verify/contents.h"

#include <stdio.h>
#include <stdlib.h>

#include "mail/message.h"
#include "mail/reason.h"
#include "mail/verify/block.h"
#include "mail/verify/verdict.h"

/* An attached message, or a text that holds a block. */
struct contents_source {
    struct contents_source *next;
    const struct mail *holder;
    char part[MAIL_PART_NUMBER_MAX];
    struct mail *message;
    struct content content; /* the text; or only the room of an encoded message */
    struct text_search *search;
};

const char *mail_place_name(enum mail_place place)
{
    static const char *const names[] = {"attached", "quoted", "rewritten-from"};
    return names[place];
}

/* ---- Finding them ---- */

_Static_assert(MAIL_PART_NUMBER_MAX >= (CONTENTS_DEPTH_MAX + 1) * MIME_PART_NUMBER_MAX,
               "a part number is never cut");

/* It takes the content over, also when it returns NULL. */
static struct contents_source *add_source(struct contents *contents, const struct mail *holder,
                                          const struct part *part, const char *prefix,
                                          struct content *content)
{
    struct verification *shared = holder->reading.shared;
    bool is_full = contents->source_count == CONTENTS_SOURCES_MAX;
    struct contents_source *source =
        !is_full && verification_charge(shared, sizeof *source) ? calloc(1, sizeof *source) : NULL;
    if (!source) {
        *(is_full ? &shared->is_cut_short : &shared->lacks_memory) = true;
        content_release(content);
        return NULL;
    }
    source->holder = holder;
    source->content = *content;
    char room[MIME_PART_NUMBER_MAX];
    snprintf(source->part, sizeof source->part, "%s%s%s", prefix, *prefix ? "." : "",
             mime_part_number(&holder->tree, part, room));
    *(contents->last ? &contents->last->next : &contents->first) = source;
    contents->last = source;
    contents->source_count++;
    return source;
}

static void add_parts(struct contents *contents, struct mail *mail, const char *prefix,
                      size_t depth);

static void add_message(struct contents *contents, const struct mail *holder,
                        const struct part *part, const char *prefix, size_t depth)
{
    struct verification *shared = holder->reading.shared;
    if (depth == CONTENTS_DEPTH_MAX) {
        shared->is_cut_short = true;
        return;
    }
    struct content none = {.bytes_room.budget = holder->options.budget};
    struct contents_source *source = add_source(contents, holder, part, prefix, &none);
    if (!source)
        return;
    cbind_bytes bytes = mime_body(&holder->tree, part);
    enum mime_status status = content_unwrap(part->encoding, &bytes, &source->content.bytes_room);
    shared->lacks_memory |= status == MIME_NO_MEMORY;
    source->message = status == MIME_OK ? verification_open(shared, bytes) : NULL;
    if (!source->message)
        return;
    reading_begin(source->message);
    add_parts(contents, source->message, source->part, depth + 1);
}

/* These words outlast most that is done to a start line, and an end line has them too. */
static size_t count_delimiters(cbind_bytes text)
{
    size_t count = 0;
    for (const uint8_t *at = text.data; (at = span_find(span(at, span_end(text)), "BINDING")); at++)
        count++;
    return count;
}

/* True if there is no block but the one that the verdict may rest on. */
static bool has_only_own_block(const struct mail *mail, const struct part *part, size_t delimiters)
{
    return delimiters == 2 && part == mail->part && mail->reading.block_reason == MAIL_OK &&
           !block_is_quoted(mail, mail->last);
}

/* A reply goes to the author whom it quotes, and a forward names that author in its text. */
static bool is_named(const struct mail *holder, cbind_bytes text, const char *signer)
{
    const struct field *to = header_find(&holder->tree.header, FIELD_TO);
    return verification_is_named_as_author(&holder->tree.header, signer) ||
           (to && verification_is_named(to->value, signer)) || verification_is_named(text, signer);
}

static void add_text(struct contents *contents, const struct mail *holder, const struct part *part,
                     const char *prefix)
{
    struct verification *shared = holder->reading.shared;
    struct content content;
    enum mime_status status = content_read(&content, part, holder->options.budget);
    shared->lacks_memory |= status == MIME_NO_MEMORY;
    size_t delimiters = status == MIME_OK ? count_delimiters(content.text) : 0;
    if (delimiters == 0 || has_only_own_block(holder, part, delimiters)) {
        content_release(&content);
        return;
    }
    struct contents_source *source = add_source(contents, holder, part, prefix, &content);
    if (!source || !(source->search = text_search_new(shared, content.text)))
        return;
    const cbind_signature *signature;
    for (size_t i = 0; (signature = text_search_key(source->search, i)); i++) {
        if (signature->signer && is_named(holder, content.text, signature->signer))
            verification_want_key(shared, signature, false);
    }
}

static void add_parts(struct contents *contents, struct mail *mail, const char *prefix,
                      size_t depth)
{
    if (message_parse_body(mail) != MAIL_OK)
        return;
    for (size_t i = 0; i < mime_part_count(&mail->tree); i++) {
        const struct part *part = mime_part(&mail->tree, i);
        if (part->is_attached)
            continue;
        if (content_type_is(&part->media, "message/rfc822") ||
            content_type_is(&part->media, "message/global"))
            add_message(contents, mail, part, prefix, depth);
        else if (content_type_is(&part->media, "text/plain"))
            add_text(contents, mail, part, prefix);
    }
}

void contents_begin(struct contents *contents, struct mail *mail)
{
    contents->entries.budget = mail->options.budget;
    add_parts(contents, mail, "", 0);
}

/* ---- Listing them ---- */

static void set_author(struct mail_contained *entry, const struct mail *mail)
{
    struct author author;
    if (author_of_signature(&author, entry->result.signature, mail->options.ring))
        snprintf(entry->author, sizeof entry->author, "%s", author.address);
}

static void add_entry(struct contents *contents, struct verification *shared,
                      struct mail_contained *entry, const char *part)
{
    snprintf(entry->part, sizeof entry->part, "%s", part);
    if (contents->entries.size == CONTENTS_ENTRIES_MAX * sizeof *entry)
        shared->is_cut_short = true;
    else if (!buffer_append(&contents->entries, entry, sizeof *entry))
        shared->lacks_memory = true;
}

/* A list in the author's own domain needs no further reading: the verdict is `partial` already. */
static void list_rewritten(struct contents *contents, const struct mail *mail, const char *part)
{
    const struct mail *original = mail->reading.rewritten ? mail->reading.rewritten : mail;
    const struct mail_result *result = &original->result;
    if (!result->signature ||
        (original == mail && (!result->signer || span_equal(result->signature->context,
                                                            span_of_string(mail->author.uri)))))
        return;
    struct mail_contained entry = {MAIL_PLACE_REWRITTEN_FROM, .result = *result,
                                   .message = original};
    set_author(&entry, mail);
    add_entry(contents, mail->reading.shared, &entry, part);
}

static void list_message(struct contents *contents, const struct contents_source *source)
{
    const struct mail *message = source->message;
    /* The search might have found the main part, had it gone on. */
    bool is_undecided = message->reading.is_cut_short && message->result.reason == MAIL_MODIFIED;
    if (message->result.signature && !is_undecided) {
        struct mail_contained entry = {MAIL_PLACE_ATTACHED, .result = message->result,
                                       .message = message};
        snprintf(entry.author, sizeof entry.author, "%s", message->author.address);
        add_entry(contents, message->reading.shared, &entry, source->part);
    }
    list_rewritten(contents, message, source->part);
}

static bool decides(const struct mail *mail, const cbind_signature *signature)
{
    const cbind_signature *deciding = mail ? mail->result.signature : NULL;
    return deciding && deciding->mail.data && span_equal(deciding->mail, signature->mail) &&
           strcmp(deciding->signer, signature->signer) == 0 &&
           deciding->created == signature->created;
}

/* Quoting is what a passage is listed for, so its marks are no change of layout. */
static uint64_t judge_passage(const struct text_finding *finding)
{
    const cbind_signature *signature = finding->found->signature;
    if (signature->status != CBIND_STATUS_PASS)
        return verdict_reasons_of_status(signature->status);
    uint64_t reasons = finding->reasons & reason_bit(MAIL_FROM_ESCAPED);
    if (finding->found->match == CBIND_MATCH_WORDS)
        reasons |= reason_bit(MAIL_LAYOUT_CHANGED);
    return reasons | (signature->mail.data ? reason_bit(MAIL_TEXT_ONLY) : 0);
}

/* People trim and break up what they quote, so a passage that does not hold is not listed. */
static void list_passages(struct contents *contents, const struct contents_source *source)
{
    const struct mail *holder = source->holder;
    for (size_t i = 0; i < text_search_count(source->search); i++) {
        struct text_finding finding = text_search_finding(source->search, i);
        const cbind_signature *signature = finding.found->signature;
        struct mail_contained entry = {
            MAIL_PLACE_QUOTED,
            .result = verdict_make(judge_passage(&finding), signature, MAIL_CARRIER_BLOCK)};
        if (entry.result.verdict == CBIND_VERDICT_FAIL || decides(holder, signature) ||
            decides(holder->reading.rewritten, signature))
            continue;
        entry.result.text.covered = finding.text.covered;
        set_author(&entry, holder);
        add_entry(contents, holder->reading.shared, &entry, source->part);
    }
}

void contents_finish(struct contents *contents, const struct mail *mail, cbind_find_key_fn find,
                     const void *find_arg)
{
    list_rewritten(contents, mail, "");
    for (struct contents_source *source = contents->first; source; source = source->next) {
        if (source->message) {
            reading_finish(source->message, find, find_arg);
            list_message(contents, source);
        } else if (source->search && text_search_run(source->search, find, find_arg)) {
            list_passages(contents, source);
        }
    }
}

void contents_release(struct contents *contents)
{
    while (contents->first) {
        struct contents_source *source = contents->first;
        contents->first = source->next;
        mail_free(source->message);
        text_search_free(source->search);
        content_release(&source->content);
        free(source);
    }
    buffer_release(&contents->entries);
}
