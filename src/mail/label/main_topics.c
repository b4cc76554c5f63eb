/* What the label of a header signature adds about the main part, beyond that part's own digest. */
#include "mail/label/leaf.h"
#include "mail/label/topics.h"
#include "mime/lines.h"

/* No block needs room to move here, and programs read such mail, so white space is bound too. */
void main_topics_digest(struct maker *maker)
{
    const struct label_main *main_part = maker->source->main_part;
    if (main_part->part)
        tlv_add_digest(&maker->tlv, TLV_UNICODE, main_part->exact);
    topic_finish(maker, TOPIC_SPACING);
    if (main_part->part)
        leaf_add_main_spelling(&maker->tlv, main_part->part, main_part->content, &maker->hash);
    structure_add_sources(maker);
    topic_finish(maker, TOPIC_ENCODING);
    topic_finish(maker, TOPIC_QUOTE);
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

void main_topics_digest_raw(struct maker *maker)
{
    const struct mime_tree *tree = maker->source->tree;
    tlv_add_option(&maker->tlv, true, "raw");
    for (size_t i = 0; i < tree->header.count; i++) {
        const struct field *field = header_field(&tree->header, i);
        if (field->kind >= FIELD_MIME_VERSION && field->kind != FIELD_MEASURE)
            add_field_as_written(maker, field);
    }
    tlv_add_spelling(&maker->tlv, !tree->header.has_blank_line && tree->body.size > 0,
                     "broken-header");
    structure_add_header_size(&maker->tlv, &tree->header);
    topic_finish(maker, TOPIC_STRUCTURE);
    add_raw_line_ends(maker, tree->body);
    topic_finish(maker, TOPIC_SPACING);
    static const enum topic empty[] = {TOPIC_HTML, TOPIC_ATTACHMENTS, TOPIC_MARGINS, TOPIC_QUOTE,
                                       TOPIC_ENCODING};
    for (size_t i = 0; i < COUNT_OF(empty); i++)
        topic_finish(maker, empty[i]);
}
