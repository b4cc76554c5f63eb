#include "mail/label/label.h"

#include "mail/label/field.h"
#include "mail/label/leaf.h"
#include "mail/label/topics.h"
#include "mail/reason.h"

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

static void add_fields(struct maker *maker, enum field_kind kind)
{
    const struct header *header = &maker->source->tree->header;
    for (size_t i = 0; i < header->count; i++) {
        if (header_field(header, i)->kind == kind)
            field_add(&maker->tlv, header_field(header, i), maker->mend);
    }
}

static void digest_header(struct maker *maker)
{
    for (size_t i = 0; i < COUNT_OF(header_topics); i++) {
        enum topic topic = header_topics[i].topic;
        if (header_topics[i].since <= maker->version)
            add_fields(maker, header_topics[i].kind);
        if (i + 1 == COUNT_OF(header_topics) || header_topics[i + 1].topic != topic)
            topic_finish(maker, topic);
    }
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
    topic_finish(maker, topic);
}

static enum mail_reason digest_body(struct maker *maker)
{
    const struct label_main *main_part = maker->source->main_part;
    if (main_part && main_part->is_raw) {
        main_topics_digest_raw(maker);
        return MAIL_OK;
    }
    structure_digest(maker);
    enum mail_reason reason = MAIL_OK;
    if (main_part)
        main_topics_digest(maker);
    else
        reason = signed_part_digest(maker);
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
