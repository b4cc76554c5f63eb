/* What the label says of each part's description and place, and of the margins around parts. */
#include "mail/label/field.h"
#include "mail/label/mend.h"
#include "mail/label/source.h"
#include "mail/label/topics.h"
#include "mime/lines.h"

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
    tlv_add_spelling(tlv, !part->header.has_blank_line, "no-body");
    tlv_add_spelling(tlv,
                     part->content.size == 0 && !part->touches_boundary &&
                         part->encoding != ENCODING_BASE64,
                     "empty-line");
}

/* mailparser shows nothing of a message with such a header, whichever fields fill it. */
void structure_add_header_size(struct tlv *tlv, const struct header *header)
{
    tlv_add_spelling(tlv, header->bytes.size + strlen("\r\n") > MIB, "large-header");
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
    tlv_add_option(tlv,
                   part->kind == PART_MULTIPART && (!parent || parent->kind == PART_MESSAGE) &&
                       header_find(&part->header, FIELD_MIME_VERSION),
                   "mime");
    tlv_add_option(tlv, is_signed, "signed");
    tlv_add_option(tlv, is_signed && maker->source->content->charset->kind == CHARSET_UTF7,
                   "utf-7");
    tlv_add_option(tlv, !is_signed && part->media.flowed, "flowed");
    tlv_add_option(tlv, !is_signed && part->media.flowed && part->media.delsp, "delsp");
    /* mailparser does not see a boundary line that has transport padding. */
    tlv_add_spelling(tlv, part->is_padded, "padded");
    tlv_add_spelling(tlv, part->is_close_padded, "close-padded");
    tlv_add_spelling(tlv, part->is_unclosed, "unclosed");
    tlv_add_spelling(tlv, lacks_needed_type(part), "untyped");
    tlv_add_spelling(tlv, has_padded_encoding(part), "encoding");
    if (part->kind == PART_LEAF && !is_signed && !part->is_attached)
        add_empty_spelling(tlv, part);
    structure_add_header_size(tlv, &part->header);
}

static void add_margin(struct maker *maker, cbind_bytes margin)
{
    struct buffer mended = {.budget = maker->tlv.bytes.budget};
    if (maker->mend && !mend_lines(&margin, &mended))
        tlv_check(&maker->tlv, MIME_NO_MEMORY);
    tlv_add_folded(&maker->tlv, TLV_RAW, margin);
    buffer_release(&mended);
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

void structure_digest(struct maker *maker)
{
    const struct mime_tree *tree = maker->source->tree;
    for (size_t i = 0; i < mime_part_count(tree); i++)
        add_structure(maker, mime_part(tree, i), mime_part(tree, i) == maker->source->signed_part);
    if (maker->source->main_part && maker->source->main_part->part)
        add_main_line_ends(maker, maker->source->main_part);
    topic_finish(maker, TOPIC_STRUCTURE);
    for (size_t i = 0; i < mime_part_count(tree); i++) {
        if (mime_part(tree, i)->kind != PART_MULTIPART)
            continue;
        add_margin(maker, mime_part(tree, i)->content);
        add_margin(maker, mime_part(tree, i)->epilogue);
    }
    topic_finish(maker, TOPIC_MARGINS);
}

/* Only the outermost misread parts count, so that no byte is digested twice. */
void structure_add_sources(struct maker *maker)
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
    tlv_add_spelling(&maker->tlv,
                     maker->shows_source && source->block.size > 0 &&
                         source->signed_part->encoding == ENCODING_QUOTED_PRINTABLE &&
                         source_has_needless_escape(source->signed_part->content),
                     "escapes");
}
