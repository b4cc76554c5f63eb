#include "mail/label/label.h"

#include "mail/label/leaf.h"
#include "mail/reason.h"
#include "mime/address.h"
#include "mime/lines.h"
#include "mime/rfc2047.h"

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
};

/*
 * The label is [1, seal, hints]. The seal digests all topics and alone decides. A hint is the start
 * of one topic's digest and only names a change: whole digests would double the block's length.
 */
#define HINT_SIZE ((size_t)2)
#define SEAL_AT 4
#define HINTS_AT (SEAL_AT + CBIND_DIGEST_SIZE + 2)
static const uint8_t before_seal[SEAL_AT] = {0x83, 0x01, 0x58, CBIND_DIGEST_SIZE};
static const uint8_t before_hints[2] = {0x58, TOPIC_COUNT *HINT_SIZE};
_Static_assert(HINTS_AT + TOPIC_COUNT * HINT_SIZE == LABEL_SIZE, "the label's layout");

struct maker {
    const struct label_source *source;
    struct hash hash;
    struct tlv tlv; /* of the topic in hand */
    struct digest digests[TOPIC_COUNT];
};

static void add_field(struct tlv *tlv, const struct field *field)
{
    struct buffer mended = {.budget = tlv->bytes.budget};
    cbind_bytes whole = span(field->name.data, span_end(field->value));
    if (!lines_mend(&whole, &mended))
        tlv->failed = true;
    cbind_bytes value = span(whole.data + field->name.size + 1, span_end(whole));
    tlv_add_lower(tlv, TLV_FIELD, field->name);
    switch (field->kind) {
    case FIELD_FROM:
    case FIELD_TO:
    case FIELD_CC:
    case FIELD_REPLY_TO:
        addresses_add(tlv, value);
        break;
    case FIELD_DATE:
    case FIELD_MESSAGE_ID:
        tlv_add_folded(tlv, TLV_RAW, value);
        break;
    default:
        phrase_add(tlv, value);
    }
    buffer_release(&mended);
}

static void add_fields(struct maker *maker, enum field_kind kind)
{
    const struct header *header = &maker->source->tree->header;
    for (size_t i = 0; i < header->count; i++) {
        if (header_field(header, i)->kind == kind)
            add_field(&maker->tlv, header_field(header, i));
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

static void add_structure(struct maker *maker, const struct part *part)
{
    struct tlv *tlv = &maker->tlv;
    const uint8_t *descriptions = maker->source->tree->descriptions.bytes.data;
    bool is_signed = part == maker->source->signed_part;
    uint8_t depth = (uint8_t)part->depth;
    tlv_add(tlv, TLV_PART, (cbind_bytes){&depth, 1});
    tlv_copy(tlv, (cbind_bytes){descriptions + part->description_start, part->description_size});
    for (size_t i = 0; i < part->header.count; i++) {
        if (describes_part(header_field(&part->header, i), part))
            add_field(tlv, header_field(&part->header, i));
    }
    /* Without MIME-Version a reader may show a multipart's source, boundaries and all. */
    const struct part *parent = mime_parent(maker->source->tree, part);
    add_option(tlv,
               part->kind == PART_MULTIPART && (!parent || parent->kind == PART_MESSAGE) &&
                   header_find(&part->header, FIELD_MIME_VERSION),
               "mime");
    add_option(tlv, is_signed, "signed");
    add_option(tlv, is_signed && maker->source->charset->kind == CHARSET_UTF7, "utf-7");
    add_option(tlv, !is_signed && part->media.flowed, "flowed");
    add_option(tlv, !is_signed && part->media.flowed && part->media.delsp, "delsp");
}

static void add_margin(struct tlv *tlv, cbind_bytes margin)
{
    struct buffer mended = {.budget = tlv->bytes.budget};
    if (!lines_mend(&margin, &mended))
        tlv->failed = true;
    tlv_add_folded(tlv, TLV_RAW, margin);
    buffer_release(&mended);
}

static void finish_topic(struct maker *maker, enum topic topic)
{
    maker->digests[topic] = hash_bytes(&maker->hash, span_of_buffer(&maker->tlv.bytes));
    maker->tlv.bytes.size = 0;
}

static void digest_header(struct maker *maker)
{
    static const enum field_kind kinds[] = {
        [TOPIC_AUTHOR] = FIELD_FROM,       [TOPIC_RECIPIENTS] = FIELD_TO,
        [TOPIC_REPLY_TO] = FIELD_REPLY_TO, [TOPIC_SUBJECT] = FIELD_SUBJECT,
        [TOPIC_DATE] = FIELD_DATE,         [TOPIC_MESSAGE_ID] = FIELD_MESSAGE_ID,
    };
    for (enum topic topic = 0; topic < COUNT_OF(kinds); topic++) {
        add_fields(maker, kinds[topic]);
        if (topic == TOPIC_RECIPIENTS)
            add_fields(maker, FIELD_CC);
        finish_topic(maker, topic);
    }
}

static void digest_layout(struct maker *maker)
{
    const struct mime_tree *tree = maker->source->tree;
    for (size_t i = 0; i < mime_part_count(tree); i++)
        add_structure(maker, mime_part(tree, i));
    finish_topic(maker, TOPIC_STRUCTURE);
    for (size_t i = 0; i < mime_part_count(tree); i++) {
        if (mime_part(tree, i)->kind != PART_MULTIPART)
            continue;
        add_margin(&maker->tlv, mime_part(tree, i)->content);
        add_margin(&maker->tlv, mime_part(tree, i)->epilogue);
    }
    finish_topic(maker, TOPIC_MARGINS);
}

static enum topic topic_of_leaf(const struct part *part)
{
    bool is_twin = content_type_is(&part->media, "text/html") && !part->is_attached &&
                   !part->media.is_attachment;
    return is_twin ? TOPIC_HTML : TOPIC_ATTACHMENTS;
}

static enum mail_reason digest_leaves(struct maker *maker, enum topic topic)
{
    const struct mime_tree *tree = maker->source->tree;
    for (size_t i = 0; i < mime_part_count(tree); i++) {
        const struct part *part = mime_part(tree, i);
        if (part->kind != PART_LEAF || part == maker->source->signed_part ||
            topic_of_leaf(part) != topic)
            continue;
        enum mail_reason reason = reason_from_mime(leaf_add(&maker->tlv, part, &maker->hash));
        if (reason != MAIL_OK)
            return reason;
    }
    finish_topic(maker, topic);
    return MAIL_OK;
}

/* With DelSp=yes a space at a line's end joins two words, which the relaxed form cannot see. */
static void digest_spacing(struct maker *maker)
{
    const struct content_type *media = &maker->source->signed_part->media;
    if (media->flowed && media->delsp) {
        struct digest exact = hash_text(&maker->hash, maker->source->covered);
        tlv_add(&maker->tlv, TLV_UNICODE, (cbind_bytes){exact.bytes, sizeof exact.bytes});
        exact = hash_text(&maker->hash, span_trim(maker->source->quoted));
        tlv_add(&maker->tlv, TLV_UNICODE, (cbind_bytes){exact.bytes, sizeof exact.bytes});
    }
    finish_topic(maker, TOPIC_SPACING);
}

static enum mail_reason digest_quote(struct maker *maker)
{
    cbind_bytes quoted = span_trim(maker->source->quoted);
    cbind_error error = {CBIND_OK, ""};
    if (quoted.size > 0) {
        cbind_former *former = cbind_former_new(CBIND_FORM_RELAXED, &maker->source->options->limits,
                                                hash_write, &maker->hash, &error);
        if (former && cbind_former_feed(former, quoted.data, quoted.size, &error))
            cbind_former_finish(former, &error);
        cbind_former_free(former);
    }
    maker->digests[TOPIC_QUOTE] = hash_finish(&maker->hash);
    return reason_from_library(error.code);
}

static void seal(struct maker *maker, struct label *label)
{
    hash_write(&maker->hash, maker->digests, sizeof maker->digests);
    struct digest all = hash_finish(&maker->hash);
    uint8_t *out = mempcpy(label->bytes, before_seal, sizeof before_seal);
    out = mempcpy(out, all.bytes, sizeof all.bytes);
    out = mempcpy(out, before_hints, sizeof before_hints);
    for (size_t topic = 0; topic < TOPIC_COUNT; topic++)
        out = mempcpy(out, maker->digests[topic].bytes, HINT_SIZE);
}

enum mail_reason label_make(struct label *label, const struct label_source *source)
{
    struct maker maker = {.source = source, .tlv.bytes.budget = source->options->budget};
    hash_open(&maker.hash);
    digest_header(&maker);
    digest_layout(&maker);
    digest_spacing(&maker);
    enum mail_reason reason = digest_quote(&maker);
    if (reason == MAIL_OK)
        reason = digest_leaves(&maker, TOPIC_HTML);
    if (reason == MAIL_OK)
        reason = digest_leaves(&maker, TOPIC_ATTACHMENTS);
    seal(&maker, label);
    hash_close(&maker.hash);
    buffer_release(&maker.tlv.bytes);
    if (maker.hash.failed)
        return MAIL_INTERNAL;
    return maker.tlv.failed ? MAIL_NO_MEMORY : reason;
}

uint64_t label_compare(const struct label *label, cbind_bytes claimed)
{
    if (span_equal(claimed, (cbind_bytes){label->bytes, LABEL_SIZE}))
        return 0;
    uint64_t reasons = 0;
    if (claimed.size == LABEL_SIZE && memcmp(claimed.data, before_seal, SEAL_AT) == 0) {
        for (size_t topic = 0; topic < TOPIC_COUNT; topic++) {
            size_t at = HINTS_AT + topic * HINT_SIZE;
            if (memcmp(claimed.data + at, label->bytes + at, HINT_SIZE) != 0)
                reasons |= reason_bit(changes[topic]);
        }
    }
    return reasons != 0 ? reasons : reason_bit(MAIL_OTHER_CHANGE);
}
