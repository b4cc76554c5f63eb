/*
 * GMime 3.2.13 would not do here: it picks one reading of an ambiguous message, drops text behind a
 * padded encoded word, recurses without limit on nested groups, and keeps every charset label that
 * it has seen.
 */
#include "mime/parser.h"

#include "mime/lines.h"
#include "mime/rfc5322.h"

#define USUAL_FIELDS 20 /* room for so many spares most messages a realloc */

/* A multipart that is open. */
struct level {
    cbind_bytes boundary;
    const struct level *outer;
};

/* A boundary line, or with a NULL level the end of the message. */
struct stop {
    const struct level *level;
    bool closes;
    bool is_padded; /* with transport padding (RFC 2046 section 5.1.1), or an odd line end */
    const uint8_t *start;
    const uint8_t *next;
};

struct walk {
    struct mime_tree *tree;
    const uint8_t *at;
    const uint8_t *end;
    const struct level *open;
    struct stop stop; /* what ended the last part */
};

enum match { MATCH_NONE, MATCH_BOUNDARY, MATCH_DOUBTFUL };

static struct part *part_at(const struct walk *walk, size_t index)
{
    return (struct part *)walk->tree->parts.data + index;
}

static enum mime_status refuse(struct mime_tree *tree, enum mime_status status,
                               struct mime_problem problem)
{
    tree->problem = problem;
    return status;
}

static enum mime_status refuse_line(struct mime_tree *tree, enum mime_status status,
                                    const uint8_t *at, const char *why)
{
    return refuse(tree, status, (struct mime_problem){at, NULL, why});
}

static enum mime_status refuse_multipart(struct mime_tree *tree, const struct part *part,
                                         const char *why)
{
    const struct field *type = header_find(&part->header, FIELD_TYPE);
    return refuse(tree, MIME_MALFORMED,
                  (struct mime_problem){type->name.data, "Content-Type", why});
}

static bool starts_with_boundary(cbind_bytes line, cbind_bytes boundary)
{
    /* The last byte first, since that spares most lines a call. */
    return line.size >= 2 + boundary.size &&
           line.data[1 + boundary.size] == span_end(boundary)[-1] && span_starts(line, "--") &&
           memcmp(line.data + 2, boundary.data, boundary.size) == 0;
}

/* GMime cuts as many bytes off the content as the boundary line has in its own ending. */
static bool follows_crlf(const struct walk *walk, const uint8_t *at)
{
    return at - walk->tree->message.data >= 2 && at[-2] == '\r' && at[-1] == '\n';
}

/* Some readers cut at a line that only starts with a boundary, and others do not. */
static enum match match_line(struct walk *walk, const uint8_t *start)
{
    const uint8_t *end = walk->end;
    enum match match = MATCH_NONE;
    for (const struct level *level = walk->open; level; level = level->outer) {
        if (!starts_with_boundary(span(start, end), level->boundary))
            continue;
        const uint8_t *at = start + 2 + level->boundary.size;
        bool closes = span_starts(span(at, end), "--");
        at += closes ? 2 : 0;
        bool is_padded = at < end && is_blank(*at);
        while (at < end && is_blank(*at))
            at++;
        if (lines_next(&at, end).size > 0) {
            match = match == MATCH_NONE ? MATCH_DOUBTFUL : match;
            continue;
        }
        if (match == MATCH_BOUNDARY)
            return MATCH_DOUBTFUL;
        match = MATCH_BOUNDARY;
        is_padded = is_padded || follows_crlf(walk, start) != follows_crlf(walk, at);
        walk->stop = (struct stop){level, closes, is_padded, start, at};
    }
    return match;
}

/* Finds the next stop. The line end before a boundary is no part of the content. */
static enum mime_status read_content(struct walk *walk, cbind_bytes *content)
{
    const uint8_t *start = walk->at;
    const uint8_t *end = walk->end;
    for (const uint8_t *at = start; walk->open && (at = find_byte(at, end, '-')) < end;) {
        bool after_cr = at > start && at[-1] == '\r';
        bool starts_line = at == start || at[-1] == '\n' || after_cr;
        enum match match = starts_line ? match_line(walk, at) : MATCH_NONE;
        if (match == MATCH_NONE) {
            while (at < end && *at == '-')
                at++;
            continue;
        }
        if (match == MATCH_DOUBTFUL || after_cr)
            return refuse_line(
                walk->tree, MIME_MALFORMED, at,
                after_cr ? "a boundary follows a bare CR"
                         : "the line starts with a boundary but is none, or fits two multiparts");
        if (at > start)
            at -= at - start >= 2 && at[-2] == '\r' ? 2 : 1;
        *content = span(start, at);
        return MIME_OK;
    }
    walk->stop = (struct stop){.start = end, .next = end};
    *content = span(start, end);
    return MIME_OK;
}

static enum mime_status read_header(struct walk *walk, struct header *header)
{
    header_begin(header, &walk->tree->fields, walk->at);
    while (walk->at < walk->end && match_line(walk, walk->at) == MATCH_NONE) {
        cbind_bytes line = lines_next(&walk->at, walk->end);
        if (line.size == 0) {
            header->has_blank_line = true;
            return MIME_OK;
        }
        walk->tree->header_bytes += line.size;
        if (walk->tree->header_bytes > MIME_HEADER_BYTES_MAX)
            return refuse_line(walk->tree, MIME_TOO_COMPLEX, line.data,
                               "the headers hold more than 2 MiB");
        enum mime_status status = header_add_line(header, line, walk->at);
        if (status != MIME_OK)
            return refuse_line(walk->tree, status, line.data, header->problem);
    }
    return header->count > 0 ? MIME_OK
                             : refuse_line(walk->tree, MIME_MALFORMED, walk->at,
                                           "a part has neither header fields nor a blank line");
}

static enum mime_status check_single_fields(struct mime_tree *tree, const struct header *header)
{
    static const char *const names[] = {[FIELD_TYPE] = "Content-Type",
                                        [FIELD_ENCODING] = "Content-Transfer-Encoding",
                                        [FIELD_DISPOSITION] = "Content-Disposition"};
    bool seen[COUNT_OF(names)] = {false};
    for (size_t i = 0; i < header->count; i++) {
        const struct field *field = header_field(header, i);
        if (field->kind >= COUNT_OF(names) || !names[field->kind])
            continue;
        if (seen[field->kind])
            return refuse(tree, MIME_MALFORMED,
                          (struct mime_problem){field->name.data, names[field->kind],
                                                "the field comes twice"});
        seen[field->kind] = true;
    }
    return MIME_OK;
}

static enum mime_status describe(struct mime_tree *tree, struct part *part)
{
    const struct header *header = &part->header;
    if (check_single_fields(tree, header) != MIME_OK)
        return MIME_MALFORMED;
    const struct field *encoding = header_find(header, FIELD_ENCODING);
    part->encoding = encoding ? transfer_encoding_parse(encoding->value) : ENCODING_IDENTITY;
    if (tree->first_rules && encoding && rfc5322_has_any(encoding->value, "("))
        part->encoding = ENCODING_UNKNOWN;

    const struct part *parent = mime_parent(tree, part);
    bool in_digest = parent && content_type_is(&parent->media, "multipart/digest");
    const struct field *type = header_find(header, FIELD_TYPE);
    const struct field *disposition = header_find(header, FIELD_DISPOSITION);
    /* The defaults of RFC 2045 section 5.2 and RFC 2046 section 5.1.5. */
    cbind_bytes default_type = span_of_string(in_digest ? "message/rfc822" : "text/plain");
    struct budget *budget = tree->parts.budget;
    enum mime_status status =
        content_type_parse(&part->media, type ? type->value : default_type, budget);
    if (status != MIME_OK && type)
        return refuse(tree, status,
                      (struct mime_problem){type->name.data, "Content-Type", part->media.problem});
    if (status != MIME_OK || !disposition)
        return status;
    status = content_disposition_parse(&part->media, disposition->value, budget);
    return status == MIME_OK
               ? MIME_OK
               : refuse(tree, status,
                        (struct mime_problem){disposition->name.data, "Content-Disposition",
                                              part->media.problem});
}

static enum mime_status read_body(struct walk *walk, size_t index);

static enum mime_status read_child(struct walk *walk, size_t parent, size_t number)
{
    const struct part *outer = part_at(walk, parent);
    struct part part = {.parent = parent,
                        .depth = outer->depth + 1,
                        .number = number,
                        .is_padded = outer->kind == PART_MULTIPART && walk->stop.is_padded,
                        .is_attached = outer->is_attached || outer->kind == PART_MESSAGE};
    size_t index = mime_part_count(walk->tree);
    if (part.depth > MIME_DEPTH_MAX || index == MIME_PARTS_MAX)
        return refuse_line(walk->tree, MIME_TOO_COMPLEX, walk->at,
                           index == MIME_PARTS_MAX ? "the message has more than 1,000 parts"
                                                   : "the part lies more than 32 levels deep");
    enum mime_status status = read_header(walk, &part.header);
    if (status != MIME_OK)
        return status;
    if (!buffer_append(&walk->tree->parts, &part, sizeof part))
        return MIME_NO_MEMORY;
    return read_body(walk, index);
}

/* Reads from the preamble to the close delimiter. Postfix recodes attached parts without one too.
 */
static enum mime_status read_children(struct walk *walk, size_t index)
{
    enum mime_status status = read_content(walk, &part_at(walk, index)->content);
    for (size_t number = 1; status == MIME_OK; number++) {
        struct part *part = part_at(walk, index);
        part->is_unclosed = walk->stop.level != walk->open;
        if (number == 1 && (part->is_unclosed || walk->stop.closes))
            return refuse_multipart(walk->tree, part,
                                    "no boundary line opens a part of this multipart");
        if (part->is_unclosed)
            return part->is_attached && !walk->tree->first_rules
                       ? MIME_OK
                       : refuse_multipart(walk->tree, part,
                                          "this multipart has no closing boundary");
        walk->at = walk->stop.next;
        if (walk->stop.closes) {
            part->is_close_padded = walk->stop.is_padded;
            break;
        }
        status = read_child(walk, index, number);
    }
    return status;
}

static enum mime_status read_multipart(struct walk *walk, size_t index)
{
    struct part *part = part_at(walk, index);
    if (part->media.boundary.size == 0)
        return refuse_multipart(walk->tree, part, "this multipart has no boundary parameter");
    if (part->encoding != ENCODING_IDENTITY)
        return refuse_multipart(
            walk->tree, part,
            "this multipart has a Content-Transfer-Encoding other than 7bit, 8bit or binary");
    part->kind = PART_MULTIPART;
    struct level level = {part->media.boundary, walk->open};
    walk->open = &level;
    enum mime_status status = read_children(walk, index);
    walk->open = level.outer;
    part = part_at(walk, index);
    part->epilogue = span(walk->at, walk->at);
    if (status == MIME_OK && part->is_unclosed)
        return MIME_OK;
    walk->stop.level = NULL;
    return status == MIME_OK ? read_content(walk, &part->epilogue) : status;
}

static enum mime_status read_leaf(struct walk *walk, size_t index)
{
    struct part *part = part_at(walk, index);
    part->kind = PART_LEAF;
    enum mime_status status = read_content(walk, &part->content);
    part->touches_boundary = status == MIME_OK && walk->stop.level && walk->stop.start == walk->at;
    return status;
}

/*
 * Transport recodes the parts of an attached message too, so it is read as a tree. A malformed one
 * is only bytes. The outermost falls back alone, so that nothing is read more than twice.
 */
static enum mime_status read_attached(struct walk *walk, size_t index)
{
    struct mime_tree *tree = walk->tree;
    const uint8_t *start = walk->at;
    size_t fields_size = tree->fields.size;
    part_at(walk, index)->kind = PART_MESSAGE;
    enum mime_status status = read_child(walk, index, 1);
    if (status != MIME_MALFORMED || part_at(walk, index)->is_attached)
        return status;
    tree->parts.size = (index + 1) * sizeof(struct part);
    tree->fields.size = fields_size;
    walk->at = start;
    return read_leaf(walk, index);
}

static enum mime_status read_body(struct walk *walk, size_t index)
{
    struct part *part = part_at(walk, index);
    enum mime_status status = describe(walk->tree, part);
    if (status != MIME_OK)
        return status;
    if (content_type_is(&part->media, "multipart/"))
        return read_multipart(walk, index);
    bool is_message = content_type_is(&part->media, "message/rfc822") ||
                      (content_type_is(&part->media, "message/global") &&
                       !walk->tree->first_rules); /* RFC 6532 */
    if (is_message && part->encoding == ENCODING_IDENTITY)
        return read_attached(walk, index);
    return read_leaf(walk, index);
}

enum mime_status mime_parse_header(struct mime_tree *tree, cbind_bytes message,
                                   struct budget *budget)
{
    *tree = (struct mime_tree){.message = message, .fields.budget = budget, .parts.budget = budget};
    struct walk walk = {.tree = tree, .at = message.data, .end = span_end(message)};
    if (!buffer_reserve(&tree->fields, USUAL_FIELDS * sizeof(struct field)))
        return MIME_NO_MEMORY;
    enum mime_status status = read_header(&walk, &tree->header);
    tree->body = span(status == MIME_MALFORMED ? tree->problem.at : walk.at, walk.end);
    return status;
}

enum mime_status mime_parse_body(struct mime_tree *tree)
{
    struct part root = {.number = 1, .header = tree->header};
    if (!buffer_append(&tree->parts, &root, sizeof root))
        return MIME_NO_MEMORY;
    struct walk walk = {.tree = tree, .at = tree->body.data, .end = span_end(tree->body)};
    return read_body(&walk, 0);
}

void mime_release(struct mime_tree *tree)
{
    buffer_release(&tree->fields);
    buffer_release(&tree->parts);
}

bool mime_is_within(const struct mime_tree *tree, const struct part *part, const char *type)
{
    while ((part = mime_parent(tree, part))) {
        if (content_type_is(&part->media, type))
            return true;
    }
    return false;
}

/* The last of its leaves and epilogues ends it. An attached message's content is its one child. */
cbind_bytes mime_body(const struct mime_tree *tree, const struct part *part)
{
    const uint8_t *start =
        part->kind == PART_MESSAGE ? part[1].header.bytes.data : part->content.data;
    const uint8_t *end = start;
    const struct part *last = mime_part(tree, mime_part_count(tree) - 1);
    for (const struct part *inner = part;
         inner == part || (inner <= last && inner->depth > part->depth); inner++) {
        cbind_bytes bytes = inner->kind == PART_LEAF ? inner->content : inner->epilogue;
        if (inner->kind != PART_MESSAGE && span_end(bytes) > end)
            end = span_end(bytes);
    }
    return span(start, end);
}

bool mime_is_boundary(const struct mime_tree *tree, const struct part *part, const char *line)
{
    while ((part = mime_parent(tree, part))) {
        if (part->kind == PART_MULTIPART &&
            starts_with_boundary(span_of_string(line), part->media.boundary))
            return true;
    }
    return false;
}

const char *mime_part_number(const struct mime_tree *tree, const struct part *part,
                             char room[MIME_PART_NUMBER_MAX])
{
    char *at = room + MIME_PART_NUMBER_MAX - 1;
    *at = '\0';
    do {
        if (*at)
            *--at = '.';
        for (size_t rest = part->number; rest > 0; rest /= 10)
            *--at = (char)('0' + rest % 10);
        part = mime_parent(tree, part);
    } while (part && part->depth > 0);
    return at;
}
