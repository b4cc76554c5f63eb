#include "mail/label/label.h"

#include "mail/label/field.h"
#include "mail/label/leaf.h"
#include "mail/label/mend.h"
#include "mail/label/source.h"
#include "mail/reason.h"
#include "mime/lines.h"

/* The order is part of the signature format. */
enum topic {
    TOPIC_AUTHOR,
    TOPIC_RECIPIENTS,
    TOPIC_REPLY_TO,
    TOPIC_SUBJECT,
    TOPIC_DATE,
    TOPIC_MESSAGE_ID,
    TOPIC_STRUCTURE,
    TOPIC_HTML,
    TOPIC_ATTACHMENTS,
    TOPIC_MARGINS,
    TOPIC_SPACING,
    TOPIC_QUOTE,
    TOPIC_THREAD, /* label 1 ends before this */
    TOPIC_ENCODING,
    TOPIC_COUNT
};

static const enum mail_reason changes[TOPIC_COUNT] = {
    [TOPIC_AUTHOR] = MAIL_AUTHOR_CHANGED,
    [TOPIC_RECIPIENTS] = MAIL_RECIPIENTS_CHANGED,
    [TOPIC_REPLY_TO] = MAIL_REPLY_TO_CHANGED,
    [TOPIC_SUBJECT] = MAIL_SUBJECT_CHANGED,
    [TOPIC_DATE] = MAIL_DATE_CHANGED,
    [TOPIC_MESSAGE_ID] = MAIL_MESSAGE_ID_CHANGED,
    [TOPIC_STRUCTURE] = MAIL_STRUCTURE_CHANGED,
    [TOPIC_HTML] = MAIL_HTML_CHANGED,
    [TOPIC_ATTACHMENTS] = MAIL_ATTACHMENT_CHANGED,
    [TOPIC_MARGINS] = MAIL_TEXT_ADDED,
    [TOPIC_SPACING] = MAIL_SPACING_CHANGED,
    [TOPIC_QUOTE] = MAIL_QUOTE_CHANGED,
    [TOPIC_THREAD] = MAIL_THREAD_CHANGED,
    [TOPIC_ENCODING] = MAIL_ENCODING_CHANGED,
};

/* The fields of the top header that a topic takes, in this order, from that label on. */
static const struct {
    enum topic topic;
    enum field_kind kind;
    uint8_t since;
} header_topics[] = {
    {TOPIC_AUTHOR, FIELD_FROM, 1},
    {TOPIC_RECIPIENTS, FIELD_TO, 1},
    {TOPIC_RECIPIENTS, FIELD_CC, 1},
    {TOPIC_REPLY_TO, FIELD_REPLY_TO, 1},
    {TOPIC_REPLY_TO, FIELD_MAIL_REPLY_TO, 2},
    {TOPIC_REPLY_TO, FIELD_MAIL_FOLLOWUP_TO, 2},
    {TOPIC_SUBJECT, FIELD_SUBJECT, 1},
    {TOPIC_DATE, FIELD_DATE, 1},
    {TOPIC_MESSAGE_ID, FIELD_MESSAGE_ID, 1},
    {TOPIC_THREAD, FIELD_IN_REPLY_TO, 2},
    {TOPIC_THREAD, FIELD_REFERENCES, 2},
};

/*
 * The label is [version, seal, hints]. The seal digests all topics and alone decides. A hint is the
 * start of one topic's digest and only names a change: whole digests would double the block's
 * length.
 */
#define CBOR_ARRAY_OF_3 0x83
#define CBOR_SHORT_BYTES 0x58 /* a byte string with a length of one byte */
#define HINT_SIZE ((size_t)2)
#define SEAL_AT 4
#define HINTS_AT (SEAL_AT + CBIND_DIGEST_SIZE + 2)
_Static_assert(HINTS_AT + TOPIC_COUNT * HINT_SIZE == LABEL_SIZE, "the label's layout");

struct maker {
    const struct label_source *source;
    uint8_t version;
    bool mend;
    struct hash hash;
    struct tlv tlv; /* of the topic in hand */
    struct digest digests[TOPIC_COUNT];
    bool is_misread[MIME_PARTS_MAX]; /* by each part's index: some reader shows its source */
    bool shows_source;
};

static void add_fields(struct maker *maker, enum field_kind kind)
{
    const struct header *header = &maker->source->tree->header;
    for (size_t i = 0; i < header->count; i++) {
        if (header_field(header, i)->kind == kind)
            field_add(&maker->tlv, header_field(header, i), maker->mend);
    }
}

/* Relays add to the top header. Nobody has cause to add to a part's, so all of that is bound. */
static bool describes_part(const struct field *field, const struct part *part)
{
    switch (field->kind) {
    case FIELD_MIME_VERSION:
    case FIELD_TYPE:
    case FIELD_ENCODING:
    case FIELD_DISPOSITION:
    case FIELD_MEASURE:
        return false;
    default:
        return part->depth > 0 || field->kind == FIELD_DESCRIPTION;
    }
}

static void add_option(struct tlv *tlv, bool applies, const char *name)
{
    if (applies)
        tlv_add(tlv, TLV_OPTION, span_of_string(name));
}

static void add_spelling(struct tlv *tlv, bool applies, const char *name)
{
    if (applies)
        tlv_add(tlv, TLV_WRITTEN, span_of_string(name));
}

/* Python decodes nothing if a fold stands before the encoding's name, or white space behind it. */
static bool has_padded_encoding(const struct part *part)
{
    if (part->encoding == ENCODING_IDENTITY)
        return false;
    cbind_bytes value = header_find(&part->header, FIELD_ENCODING)->value;
    cbind_bytes name = span_trim(value);
    return span_end(name) < span_end(value) ||
           memchr(value.data, '\n', (size_t)(name.data - value.data));
}

/* mailparser knows no default but text/plain, and guesses a missing type from a file's name. */
static bool lacks_needed_type(const struct part *part)
{
    return !header_find(&part->header, FIELD_TYPE) &&
           (part->media.has_name || !content_type_is(&part->media, "text/plain"));
}

/* Readers lose an empty part that has no blank line, and mailparser may put a line end in one. */
static void add_empty_spelling(struct tlv *tlv, const struct part *part)
{
    add_spelling(tlv, !part->header.has_blank_line, "no-body");
    add_spelling(tlv,
                 part->content.size == 0 && !part->touches_boundary &&
                     part->encoding != ENCODING_BASE64,
                 "empty-line");
}

/* mailparser shows nothing of a message with such a header, whichever fields fill it. */
static void add_header_size(struct tlv *tlv, const struct header *header)
{
    add_spelling(tlv, header->bytes.size + strlen("\r\n") > MIB, "large-header");
}

static void note_misreading(struct maker *maker, const struct part *part, bool has_odd_type)
{
    size_t index = (size_t)(part - mime_part(maker->source->tree, 0));
    maker->is_misread[index] =
        part->kind == PART_LEAF ? has_padded_encoding(part)
                                : has_odd_type || lacks_needed_type(part) || part->is_close_padded;
    maker->is_misread[part->parent] |= part->is_padded;
}

static void add_structure(struct maker *maker, const struct part *part, bool is_signed)
{
    struct tlv *tlv = &maker->tlv;
    uint8_t depth = (uint8_t)part->depth;
    tlv_add(tlv, TLV_PART, (cbind_bytes){&depth, 1});
    note_misreading(maker, part, !field_add_content_type(tlv, part));
    for (size_t i = 0; i < part->header.count; i++) {
        if (describes_part(header_field(&part->header, i), part))
            field_add(tlv, header_field(&part->header, i), maker->mend);
    }
    /* Without MIME-Version a reader may show a multipart's source, boundaries and all. */
    const struct part *parent = mime_parent(maker->source->tree, part);
    add_option(tlv,
               part->kind == PART_MULTIPART && (!parent || parent->kind == PART_MESSAGE) &&
                   header_find(&part->header, FIELD_MIME_VERSION),
               "mime");
    add_option(tlv, is_signed, "signed");
    add_option(tlv, is_signed && maker->source->content->charset->kind == CHARSET_UTF7, "utf-7");
    add_option(tlv, !is_signed && part->media.flowed, "flowed");
    add_option(tlv, !is_signed && part->media.flowed && part->media.delsp, "delsp");
    /* mailparser does not see a boundary line that has transport padding. */
    add_spelling(tlv, part->is_padded, "padded");
    add_spelling(tlv, part->is_close_padded, "close-padded");
    add_spelling(tlv, part->is_unclosed, "unclosed");
    add_spelling(tlv, lacks_needed_type(part), "untyped");
    add_spelling(tlv, has_padded_encoding(part), "encoding");
    if (part->kind == PART_LEAF && !is_signed && !part->is_attached)
        add_empty_spelling(tlv, part);
    add_header_size(tlv, &part->header);
}

static void add_margin(struct maker *maker, cbind_bytes margin)
{
    struct buffer mended = {.budget = maker->tlv.bytes.budget};
    if (maker->mend && !mend_lines(&margin, &mended))
        tlv_check(&maker->tlv, MIME_NO_MEMORY);
    tlv_add_folded(&maker->tlv, TLV_RAW, margin);
    buffer_release(&mended);
}

static void finish_topic(struct maker *maker, enum topic topic)
{
    maker->digests[topic] = hash_bytes(&maker->hash, span_of_buffer(&maker->tlv.bytes));
    maker->tlv.bytes.size = 0;
}

static void digest_header(struct maker *maker)
{
    for (size_t i = 0; i < COUNT_OF(header_topics); i++) {
        enum topic topic = header_topics[i].topic;
        if (header_topics[i].since <= maker->version)
            add_fields(maker, header_topics[i].kind);
        if (i + 1 == COUNT_OF(header_topics) || header_topics[i + 1].topic != topic)
            finish_topic(maker, topic);
    }
}

/* Whether mailparser shows a later leaf as the continuation of the main part. */
static bool continues(const struct mime_tree *tree, const struct part *later,
                      const struct part *main_part)
{
    if (later->media.is_attachment)
        return false;
    if (content_type_is(&later->media, "text/html"))
        return content_type_is(&main_part->media, "text/html") ||
               !mime_is_within(tree, later, "multipart/alternative");
    return content_type_is(&later->media, "text/plain") ||
           content_type_is(&later->media, "message/delivery-status");
}

/*
 * A header signature's digest leaves out the main part's last line ends, but they show if more text
 * follows. They count as structure, so that a list's added footer changes no further topic.
 */
static void add_main_line_ends(struct maker *maker, const struct label_main *main_part)
{
    const struct mime_tree *tree = maker->source->tree;
    size_t index = (size_t)(main_part->part - mime_part(tree, 0));
    while (++index < mime_part_count(tree)) {
        if (!continues(tree, mime_part(tree, index), main_part->part))
            continue;
        cbind_bytes text = main_part->content->text;
        cbind_bytes ends = span(span_end(lines_trim_end(text)), span_end(text));
        tlv_add_digest(&maker->tlv, TLV_WRITTEN, hash_lines(&maker->hash, ends));
        return;
    }
}

static void digest_layout(struct maker *maker)
{
    const struct mime_tree *tree = maker->source->tree;
    for (size_t i = 0; i < mime_part_count(tree); i++)
        add_structure(maker, mime_part(tree, i), mime_part(tree, i) == maker->source->signed_part);
    if (maker->source->main_part && maker->source->main_part->part)
        add_main_line_ends(maker, maker->source->main_part);
    finish_topic(maker, TOPIC_STRUCTURE);
    for (size_t i = 0; i < mime_part_count(tree); i++) {
        if (mime_part(tree, i)->kind != PART_MULTIPART)
            continue;
        add_margin(maker, mime_part(tree, i)->content);
        add_margin(maker, mime_part(tree, i)->epilogue);
    }
    finish_topic(maker, TOPIC_MARGINS);
}

static enum topic topic_of_leaf(const struct part *part)
{
    bool is_twin = content_type_is(&part->media, "text/html") && !part->is_attached &&
                   !part->media.is_attachment;
    return is_twin ? TOPIC_HTML : TOPIC_ATTACHMENTS;
}

static void digest_leaves(struct maker *maker, enum topic topic)
{
    const struct mime_tree *tree = maker->source->tree;
    const struct label_main *main_part = maker->source->main_part;
    const struct part *covered = main_part ? main_part->part : maker->source->signed_part;
    for (size_t i = 0; i < mime_part_count(tree); i++) {
        const struct part *part = mime_part(tree, i);
        if (part->kind != PART_LEAF || part == covered || topic_of_leaf(part) != topic)
            continue;
        struct sized_digest content = leaf_add(&maker->tlv, part, maker->mend, &maker->hash);
        if (main_part && main_part->leaves)
            main_part->leaves[i] = content;
    }
    finish_topic(maker, topic);
}

/* RFC 3676 section 4.5 joins only lines of one quote depth, but mailparser joins any. */
static bool flows_into_quote(cbind_bytes text)
{
    bool is_open_quote = false;
    for (const uint8_t *at = text.data; at < span_end(text);) {
        cbind_bytes line = lines_next(&at, span_end(text));
        cbind_bytes words = span_trim(line);
        bool is_quote = span_starts(words, ">");
        if (is_open_quote && words.size > 0 && !is_quote)
            return true;
        is_open_quote = (is_quote || (is_open_quote && words.size == 0)) && line.size > 0 &&
                        span_end(line)[-1] == ' ';
    }
    return false;
}

/* The relaxed form cannot see a final space, which joins lines, and with DelSp=yes words. */
static void digest_spacing(struct maker *maker)
{
    const struct content_type *media = &maker->source->signed_part->media;
    if (media->flowed && (media->delsp || maker->version > 1)) {
        tlv_add_digest(&maker->tlv, TLV_UNICODE, hash_text(&maker->hash, maker->source->covered));
        tlv_add_digest(&maker->tlv, TLV_UNICODE,
                       hash_text(&maker->hash, span_trim(maker->source->quoted)));
    } else if (media->flowed) {
        add_spelling(&maker->tlv, flows_into_quote(maker->source->covered), "joined");
    }
    add_option(&maker->tlv, media->flowed && maker->version > 1,
               media->delsp ? "flowed" : "flowed-lines");
    finish_topic(maker, TOPIC_SPACING);
}

/*
 * Label 1's signer left blanks at the ends of quoted-printable lines. Some readers drop them, and
 * so does the relaxed form, unless they join flowed lines or are half of a wide character.
 */
static bool is_portable_encoding(const struct maker *maker)
{
    const struct part *part = maker->source->signed_part;
    if (maker->version > 1 || part->media.flowed || part->encoding != ENCODING_QUOTED_PRINTABLE ||
        maker->source->content->charset->kind == CHARSET_WIDE)
        return transfer_is_portable(part->encoding, part->content);
    for (const uint8_t *at = part->content.data; at < span_end(part->content);) {
        cbind_bytes line = lines_next(&at, span_end(part->content));
        while (line.size > 0 && is_blank(span_end(line)[-1]))
            line.size--;
        if (!transfer_is_portable(part->encoding, line))
            return transfer_is_portable(part->encoding, part->content);
    }
    return true;
}

/* Only the outermost misread parts count, so that no byte is digested twice. */
static void add_sources(struct maker *maker)
{
    const struct label_source *source = maker->source;
    const struct mime_tree *tree = source->tree;
    const struct part *outer = NULL;
    for (size_t i = 0; maker->version > 1 && i < mime_part_count(tree); i++) {
        const struct part *part = mime_part(tree, i);
        if (!maker->is_misread[i] || (outer && source_holds(tree, outer, part)))
            continue;
        outer = part;
        source_add(&maker->tlv, tree, part, source->signed_part, &maker->hash);
        maker->shows_source |= source_holds(tree, part, source->signed_part);
    }
    /* The signer writes such content anew, so only a verifier can find it. */
    add_spelling(&maker->tlv,
                 maker->shows_source && source->block.size > 0 &&
                     source->signed_part->encoding == ENCODING_QUOTED_PRINTABLE &&
                     source_has_needless_escape(source->signed_part->content),
                 "escapes");
}

static void digest_encoding(struct maker *maker)
{
    const struct label_source *source = maker->source;
    const struct part *part = source->signed_part;
    /* The signer writes such content anew, so only a verifier can find it. */
    add_spelling(&maker->tlv, source->block.size > 0 && !is_portable_encoding(maker),
                 "quoted-printable");
    leaf_add_signed(&maker->tlv, &part->media, source->content, source->block, &maker->hash);
    add_sources(maker);
    if (maker->version > 1)
        leaf_add_overprinted(&maker->tlv, span(source->content->text.data, source->block.data),
                             &maker->hash);
    finish_topic(maker, TOPIC_ENCODING);
}

static enum mail_reason digest_quote(struct maker *maker)
{
    cbind_bytes quoted = span_trim(maker->source->quoted);
    cbind_code code =
        quoted.size > 0 ? hash_write_relaxed(&maker->hash, quoted, &maker->source->options->limits)
                        : CBIND_OK;
    maker->digests[TOPIC_QUOTE] = hash_finish(&maker->hash);
    return reason_from_library(code);
}

static enum mail_reason digest_signed_part(struct maker *maker)
{
    digest_spacing(maker);
    digest_encoding(maker);
    return digest_quote(maker);
}

/* ---- Header signatures ---- */

/* No block needs room to move here, and programs read such mail, so white space is bound too. */
static enum mail_reason digest_main_part(struct maker *maker)
{
    const struct label_main *main_part = maker->source->main_part;
    if (main_part->part)
        tlv_add_digest(&maker->tlv, TLV_UNICODE, main_part->exact);
    finish_topic(maker, TOPIC_SPACING);
    if (main_part->part)
        leaf_add_main_spelling(&maker->tlv, main_part->part, main_part->content, &maker->hash);
    add_sources(maker);
    finish_topic(maker, TOPIC_ENCODING);
    finish_topic(maker, TOPIC_QUOTE);
    return MAIL_OK;
}

/* Only the blanks behind the colon go, which an MTA does not show to a filter. */
static void add_field_as_written(struct maker *maker, const struct field *field)
{
    cbind_bytes value = field->value;
    while (value.size > 0 && is_blank(value.data[0]))
        value = span(value.data + 1, span_end(value));
    tlv_add_lower(&maker->tlv, TLV_FIELD, field->name);
    tlv_add_digest(&maker->tlv, TLV_WRITTEN, hash_lines(&maker->hash, value));
}

/* The signature's digest leaves out how lines end, and the line ends at the body's end. */
static void add_raw_line_ends(struct maker *maker, cbind_bytes body)
{
    cbind_bytes end = span(span_end(lines_trim_end(body)), span_end(body));
    /* SMTP ends the last line (RFC 5321 section 4.1.1.4). */
    lines_write(end.size > 0 ? end : span_of_string("\n"), "\r\n", hash_write, &maker->hash);
    if (lines_have_mixed_ends(body))
        hash_write(&maker->hash, body.data, body.size);
    tlv_add_digest(&maker->tlv, TLV_WRITTEN, hash_finish(&maker->hash));
}

static void digest_raw(struct maker *maker)
{
    const struct mime_tree *tree = maker->source->tree;
    add_option(&maker->tlv, true, "raw");
    for (size_t i = 0; i < tree->header.count; i++) {
        const struct field *field = header_field(&tree->header, i);
        if (field->kind >= FIELD_MIME_VERSION && field->kind != FIELD_MEASURE)
            add_field_as_written(maker, field);
    }
    add_spelling(&maker->tlv, !tree->header.has_blank_line && tree->body.size > 0, "broken-header");
    add_header_size(&maker->tlv, &tree->header);
    finish_topic(maker, TOPIC_STRUCTURE);
    add_raw_line_ends(maker, tree->body);
    finish_topic(maker, TOPIC_SPACING);
    static const enum topic empty[] = {TOPIC_HTML, TOPIC_ATTACHMENTS, TOPIC_MARGINS, TOPIC_QUOTE,
                                       TOPIC_ENCODING};
    for (size_t i = 0; i < COUNT_OF(empty); i++)
        finish_topic(maker, empty[i]);
}

/* ---- The whole label ---- */

static enum mail_reason digest_body(struct maker *maker)
{
    const struct label_main *main_part = maker->source->main_part;
    if (main_part && main_part->is_raw) {
        digest_raw(maker);
        return MAIL_OK;
    }
    digest_layout(maker);
    enum mail_reason reason = main_part ? digest_main_part(maker) : digest_signed_part(maker);
    digest_leaves(maker, TOPIC_HTML);
    digest_leaves(maker, TOPIC_ATTACHMENTS);
    return reason;
}

static void seal(struct maker *maker, struct label *label)
{
    size_t count = maker->version == 1 ? TOPIC_THREAD : TOPIC_COUNT;
    hash_write(&maker->hash, maker->digests, count * sizeof *maker->digests);
    struct digest all = hash_finish(&maker->hash);
    const uint8_t head[SEAL_AT] = {CBOR_ARRAY_OF_3, maker->version, CBOR_SHORT_BYTES,
                                   sizeof all.bytes};
    uint8_t *out = mempcpy(label->bytes, head, sizeof head);
    out = mempcpy(out, all.bytes, sizeof all.bytes);
    *out++ = CBOR_SHORT_BYTES;
    *out++ = (uint8_t)(count * HINT_SIZE);
    for (size_t topic = 0; topic < count; topic++)
        out = mempcpy(out, maker->digests[topic].bytes, HINT_SIZE);
    label->size = (size_t)(out - label->bytes);
}

static enum mail_reason make(struct maker *maker, struct label *label)
{
    maker->tlv.bytes.budget = maker->source->options->budget;
    maker->tlv.binds_spelling = maker->version > 1;
    hash_open(&maker->hash);
    digest_header(maker);
    enum mail_reason reason = digest_body(maker);
    seal(maker, label);
    label->shows_source = maker->shows_source;
    hash_close(&maker->hash);
    buffer_release(&maker->tlv.bytes);
    if (maker->hash.failed)
        return MAIL_INTERNAL;
    return maker->tlv.status != MIME_OK ? reason_from_mime(maker->tlv.status) : reason;
}

enum mail_reason label_make(struct label *label, const struct label_source *source)
{
    return make(&(struct maker){source, .version = 2}, label);
}

uint64_t label_compare(const struct label *label, cbind_bytes claimed)
{
    if (span_equal(claimed, (cbind_bytes){label->bytes, label->size}))
        return 0;
    uint64_t reasons = 0;
    if (claimed.size == label->size && memcmp(claimed.data, label->bytes, SEAL_AT) == 0) {
        for (size_t topic = 0, at = HINTS_AT; at < label->size; topic++, at += HINT_SIZE) {
            if (memcmp(claimed.data + at, label->bytes + at, HINT_SIZE) != 0)
                reasons |= reason_bit(changes[topic]);
        }
    }
    return reasons != 0 ? reasons : reason_bit(MAIL_OTHER_CHANGE);
}

uint64_t label_absent(cbind_bytes claimed)
{
    static const uint8_t of_nothing[HINT_SIZE] = {0xe3, 0xb0}; /* how that SHA-256 starts */
    uint64_t topics = 0;
    for (size_t topic = 0, at = HINTS_AT; topic < TOPIC_COUNT && at + HINT_SIZE <= claimed.size;
         topic++, at += HINT_SIZE) {
        if (memcmp(claimed.data + at, of_nothing, HINT_SIZE) == 0)
            topics |= reason_bit(changes[topic]);
    }
    return topics;
}

/* ---- Label 1 ---- */

bool label_is_1(cbind_bytes claimed)
{
    return claimed.size >= 2 && claimed.data[0] == CBOR_ARRAY_OF_3 && claimed.data[1] == 1;
}

static enum mail_reason make_both(struct label_1 *label, const struct label_source *source,
                                  cbind_bytes claimed)
{
    struct maker maker = {source, .version = 1};
    enum mail_reason reason = make(&maker, &label->plain);
    label->is_ambiguous = maker.tlv.has_spelling;
    label->mended = label->plain;
    if (reason != MAIL_OK || label_compare(&label->plain, claimed) == 0)
        return reason;
    return make(&(struct maker){source, .version = 1, .mend = true}, &label->mended);
}

/* Label 1 digests the parts that the first release saw, so the message is parsed again. */
enum mail_reason label_1_make(struct label_1 *label, const struct label_source *source,
                              cbind_bytes claimed)
{
    struct mime_tree tree;
    struct label_source first = *source;
    enum mime_status status =
        mime_parse_header(&tree, source->tree->message, source->options->budget);
    tree.first_rules = true;
    if (status == MIME_OK)
        status = mime_parse_body(&tree);
    for (size_t i = 0; status == MIME_OK && i < mime_part_count(&tree); i++) {
        if (mime_part(&tree, i)->header.bytes.data == source->signed_part->header.bytes.data) {
            first.tree = &tree;
            first.signed_part = mime_part(&tree, i);
        }
    }
    enum mail_reason reason =
        status == MIME_NO_MEMORY ? MAIL_NO_MEMORY : make_both(label, &first, claimed);
    mime_release(&tree);
    return reason;
}

uint64_t label_1_compare(const struct label_1 *label, cbind_bytes claimed)
{
    if (label_compare(&label->plain, claimed) == 0)
        return label->is_ambiguous ? reason_bit(MAIL_AMBIGUOUS) : 0;
    uint64_t reasons = label_compare(&label->mended, claimed);
    return reasons != 0 ? reasons : reason_bit(MAIL_LINE_BROKEN);
}
