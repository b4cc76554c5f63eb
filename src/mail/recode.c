/*
 * What becomes of fragile content outside the signed part, attached messages included. A line is
 * too long over 989 bytes, where Sendmail may break it.
 *
 * - A leaf without an encoding becomes quoted-printable. It becomes Base64 if it is UTF-16 or
 *   UTF-32, or is not text in a known charset and has a NUL, or a CR or LF that is not the
 *   message's line end. A message whose one part gets an encoding also gets MIME-Version, if it has
 *   none. A leaf of the type "message" stays, since it may have no encoding.
 * - The fragile lines of a quoted-printable leaf get soft breaks and escapes.
 * - A Base64 leaf is cut into lines of 76.
 * - A header line is folded before lone spaces, behind the commas of address lists, and between the
 *   identifiers of References and In-Reply-To; never within quotes, comments or <>. In the top
 *   header, only fields that the label can bind and that come once are folded.
 * - In a preamble or epilogue, long lines are broken, each fragile line starts with a space, and
 *   NUL and bare CR become spaces.
 * - A close delimiter that ends the message without a line end gets one, as it would from SMTP.
 */
#include "mail/recode.h"

#include "lib/utf8.h"
#include "mime/encode.h"
#include "mime/lines.h"
#include "mime/transfer.h"

/* A long line is folded at the first chance behind this column (RFC 5322 section 2.1.1). */
#define FOLD_COLUMN 64
/* The splice may set MIME-Version, Content-Type and Content-Transfer-Encoding. */
#define SPLICE_EDITS_MAX 3

/* ---- Header fields ---- */

/* Where a structured field's reader stands (RFC 5322 section 3.2). */
struct lexer {
    bool escaped;
    bool quoted;
    bool in_angle;
    size_t comment_depth;
};

static void lexer_take(struct lexer *lexer, uint8_t byte)
{
    if (lexer->escaped)
        lexer->escaped = false;
    else if (byte == '\\')
        lexer->escaped = true;
    else if (lexer->quoted || (byte == '"' && lexer->comment_depth == 0))
        lexer->quoted = lexer->quoted != (byte == '"');
    else if (byte == '(')
        lexer->comment_depth++;
    else if (lexer->comment_depth > 0)
        lexer->comment_depth -= byte == ')';
    else if (byte == '<' || byte == '>')
        lexer->in_angle = byte == '<';
}

static bool lexer_is_between_tokens(const struct lexer *lexer)
{
    return !lexer->escaped && !lexer->quoted && !lexer->in_angle && lexer->comment_depth == 0;
}

/*
 * What to put before *at, which is not the first byte, to fold the line there; or NULL. Only a lone
 * space will do, since some readers unfold any run of white space to one. An address list may also
 * gain a space behind a comma, unless that could be inside an encoded word. So may a list
 * of message identifiers, before a "<" (RFC 5322 section 3.6.4).
 */
static const char *fold_before(const uint8_t *at, enum field_kind kind, bool has_encoded_words)
{
    bool is_list = kind == FIELD_TO || kind == FIELD_CC || kind == FIELD_REPLY_TO ||
                   kind == FIELD_MAIL_REPLY_TO || kind == FIELD_MAIL_FOLLOWUP_TO;
    bool is_thread = kind == FIELD_REFERENCES || kind == FIELD_IN_REPLY_TO;
    if (at[0] == ' ' && !is_space(at[-1]) && !is_space(at[1]))
        return "\n";
    if (is_list && at[-1] == ',' && !is_space(at[0]) && (!has_encoded_words || at[-2] == '>'))
        return "\n ";
    if (is_thread && at[0] == '<' && (at[-1] == '>' || (at[-1] == ',' && at[-2] == '>')))
        return "\n ";
    return NULL;
}

/* Appends the value, trimmed, with LF for each line end. Lines that are short enough stay whole. */
static bool fold_value(const struct field *field, struct buffer *out)
{
    cbind_bytes value = span_trim(field->value);
    bool has_encoded_words = span_find(value, "=?") != NULL;
    struct lexer lexer = {0};
    size_t column = field->name.size + strlen(": ");
    for (const uint8_t *next = value.data; next < span_end(value); column = 0) {
        cbind_bytes line = lines_next(&next, span_end(value));
        bool is_long = column + line.size > LINES_SAFE_MAX;
        for (const uint8_t *at = line.data; at < span_end(line); at++, column++) {
            bool is_due = is_long && column >= FOLD_COLUMN && at - line.data >= 2 &&
                          at + 1 < span_end(line) && lexer_is_between_tokens(&lexer);
            const char *fold = is_due ? fold_before(at, field->kind, has_encoded_words) : NULL;
            column = fold ? 0 : column;
            if ((fold && !buffer_append_string(out, fold)) || !buffer_append(out, at, 1))
                return false;
            if (field->kind != FIELD_SUBJECT)
                lexer_take(&lexer, *at);
        }
        if (span_end(line) < next && !buffer_append_string(out, "\n"))
            return false;
    }
    return true;
}

/* Leaves `folded` empty if the field is short enough, or has no place for a fold. */
static bool fold_field(const struct field *field, struct buffer *folded)
{
    folded->size = 0;
    if (field->kind == FIELD_ENCODING || !lines_are_long(span(field->name.data, field->end)))
        return true;
    if (!fold_value(field, folded))
        return false;
    if (lines_count(span_of_buffer(folded)) == lines_count(span_trim(field->value)))
        folded->size = 0;
    return true;
}

static bool fold_part_header(struct patches *patches, const struct part *part,
                             struct buffer *folded)
{
    const char *line_end = part_line_end(patches->tree, part);
    for (size_t i = 0; i < part->header.count; i++) {
        const struct field *field = header_field(&part->header, i);
        if (!fold_field(field, folded))
            return false;
        if (folded->size > 0 &&
            !(buffer_append_string(&patches->text, " ") &&
              lines_write(span_of_buffer(folded), line_end, buffer_write, &patches->text) &&
              patches_add(patches, field->value)))
            return false;
    }
    return true;
}

static bool append_terminated(struct buffer *out, cbind_bytes string)
{
    return buffer_append(out, string.data, string.size) && buffer_append(out, "", 1);
}

/* Only fields that a signature can bind are folded, and an edit can name only a single one. */
static bool fold_top_header(struct patches *patches, struct buffer *folded)
{
    const struct header *header = &patches->tree->header;
    struct mail_plan *plan = &patches->plan;
    uint64_t passed_over = (uint64_t)1 << FIELD_OTHER | (uint64_t)1 << FIELD_DKIM_SIGNATURE |
                           (uint64_t)1 << FIELD_CBIND_SIGNATURE;
    size_t count = 0;
    for (size_t i = 0; i < header->count && count < MAIL_EDITS_MAX - SPLICE_EDITS_MAX; i++) {
        const struct field *field = header_field(header, i);
        if (passed_over >> field->kind & 1)
            continue;
        passed_over |= (uint64_t)1 << field->kind;
        if (!fold_field(field, folded))
            return false;
        if (folded->size == 0 || header_count(header, field->kind) > 1)
            continue;
        if (!append_terminated(&patches->folded, field->name) ||
            !append_terminated(&patches->folded, span_of_buffer(folded)))
            return false;
        count++;
    }
    /* The strings no longer move. */
    for (const char *name = (const char *)patches->folded.data; count > 0; count--) {
        const char *value = name + strlen(name) + 1;
        plan->edits[plan->edit_count++] = (struct mail_edit){name, value, true};
        name = value + strlen(value) + 1;
    }
    return true;
}

static bool fold_header(struct patches *patches, const struct part *part)
{
    if (!lines_are_long(part->header.bytes))
        return true;
    struct buffer folded = {.budget = patches->text.budget};
    bool done = part->depth == 0 ? fold_top_header(patches, &folded)
                                 : fold_part_header(patches, part, &folded);
    buffer_release(&folded);
    return done;
}

/* ---- Preambles and epilogues ---- */

/* Each new line starts with a space, so that it is neither a "From " line nor a boundary. */
static bool break_margin_line(cbind_bytes line, const char *line_end, struct buffer *out)
{
    while (line.size > 0) {
        size_t size = smaller(line.size, LINES_SAFE_MAX - 1);
        const uint8_t *space = size < line.size ? memrchr(line.data + 1, ' ', size - 1) : NULL;
        size = space ? (size_t)(space - line.data) : size;
        if (!buffer_reserve(out, 1 + size))
            return false;
        if (line.data[0] != ' ')
            out->data[out->size++] = ' ';
        for (size_t i = 0; i < size; i++)
            out->data[out->size++] = line.data[i] && line.data[i] != '\r' ? line.data[i] : ' ';
        line = span(line.data + size, span_end(line));
        if (line.size > 0 && !buffer_append_string(out, line_end))
            return false;
    }
    return true;
}

/* They can have no encoding, but readers ignore them (RFC 2046 section 5.1.1). */
static bool recode_margin(struct patches *patches, cbind_bytes margin, const char *line_end)
{
    if (!lines_are_fragile(margin))
        return true;
    struct buffer *out = &patches->text;
    for (const uint8_t *at = margin.data; at < span_end(margin);) {
        cbind_bytes line = lines_next(&at, span_end(margin));
        if (!(lines_are_fragile(line) ? break_margin_line(line, line_end, out)
                                      : buffer_append(out, line.data, line.size)) ||
            !buffer_append(out, span_end(line), (size_t)(at - span_end(line))))
            return false;
    }
    return patches_add(patches, margin);
}

/* SMTP ends the last line (RFC 5321 section 4.1.1.4), and the label binds how a boundary ends. */
static bool end_close_delimiter(struct patches *patches, const struct part *multipart)
{
    cbind_bytes body = patches->tree->body;
    if (multipart->depth > 0 || multipart->epilogue.size > 0 || span_end(body)[-1] == '\n')
        return true;
    const uint8_t *previous = memrchr(body.data, '\n', body.size);
    return buffer_append_string(&patches->text, previous[-1] == '\r' ? "\r\n" : "\n") &&
           patches_add(patches, span(span_end(body), span_end(body)));
}

/* ---- Leaves ---- */

bool recode_set_mime_version(struct patches *patches, const struct part *part)
{
    const struct part *parent = mime_parent(patches->tree, part);
    if ((parent && parent->kind != PART_MESSAGE) || header_find(&part->header, FIELD_MIME_VERSION))
        return true;
    return patches_set_field(patches, part, FIELD_MIME_VERSION, "MIME-Version", "1.0");
}

bool recode_set_encoding(struct patches *patches, const struct part *part, const char *name)
{
    return patches_set_field(patches, part, FIELD_ENCODING, "Content-Transfer-Encoding", name);
}

bool recode_set_utf8(struct patches *patches, const struct part *part)
{
    return patches_set_field(patches, part, FIELD_TYPE, "Content-Type",
                             "text/plain; charset=utf-8");
}

/* True where CR and LF are data, which must not become the line ends of whoever stores the mail. */
static bool is_binary(const struct part *part, const char *line_end)
{
    cbind_bytes content = part->content;
    const struct charset *charset = content_type_is(&part->media, "text/")
                                        ? charset_find(span_of_string(part->media.charset), content)
                                        : NULL;
    if (charset)
        return charset->kind == CHARSET_WIDE;
    return memchr(content.data, 0, content.size) || !lines_all_end_in(content, line_end);
}

static bool encode_leaf(struct patches *patches, const struct part *part, const char *line_end)
{
    bool binary = is_binary(part, line_end);
    struct quoted_style style = {line_end, .hide_delimiters = true, .open_end = true};
    bool needs_type = part->depth == 0 && !header_find(&part->header, FIELD_TYPE) &&
                      !charset_is_ascii(part->content) && cbind_utf8_valid(part->content);
    return recode_set_mime_version(patches, part) &&
           (!needs_type || recode_set_utf8(patches, part)) &&
           recode_set_encoding(patches, part, binary ? "base64" : "quoted-printable") &&
           (binary ? encode_base64(part->content, line_end, &patches->text)
                   : encode_quoted(part->content, &style, &patches->text));
}

/* Content that does not decode stays, since nobody can tell what each reader makes of it. */
static bool needs_recoding(const struct part *part)
{
    cbind_bytes content = part->content;
    switch (part->encoding) {
    case ENCODING_IDENTITY:
        /* RFC 2045 section 6.4 allows these no encoding. */
        return !content_type_is(&part->media, "message/") &&
               !content_type_is(&part->media, "multipart/") && lines_are_fragile(content);
    case ENCODING_QUOTED_PRINTABLE:
        return lines_are_fragile(content) && transfer_decodes(part->encoding, content);
    case ENCODING_BASE64:
        /* Most bytes of most mail are Base64, so its "From " lines are sought only if it has a
         * space. */
        return (lines_are_long(content) ||
                (memchr(content.data, ' ', content.size) && lines_are_fragile(content))) &&
               transfer_decodes(part->encoding, content);
    default:
        return false;
    }
}

static bool recode_leaf(struct patches *patches, const struct part *part, const char *line_end)
{
    if (!needs_recoding(part))
        return true;
    bool done;
    if (part->encoding == ENCODING_IDENTITY)
        done = encode_leaf(patches, part, line_end);
    else if (part->encoding == ENCODING_BASE64)
        done = rewrap_base64(part->content, line_end, &patches->text);
    else
        done = rewrap_quoted(part->content, line_end, &patches->text);
    return done && patches_add(patches, part->content);
}

/* ---- The message ---- */

const struct field *recode_find_signature(const struct header *header)
{
    static const char *const names[] = {"DKIM-Signature", "DKIM2-Signature", "DomainKey-Signature",
                                        "ARC-Message-Signature", MAIL_SIGNATURE_HEADER};
    const struct field *field = NULL;
    for (size_t i = 0; !field && i < COUNT_OF(names); i++)
        field = header_find_name(header, names[i]);
    return field;
}

/* True if another signature covers the encoded bytes of the part and of all within it. */
static bool is_protected(const struct mime_tree *tree, const struct part *part)
{
    /* RFC 1847 sections 2.1 and 2.2. */
    if (content_type_is(&part->media, "multipart/signed") ||
        content_type_is(&part->media, "multipart/encrypted"))
        return true;
    return part->depth > 0 && mime_parent(tree, part)->kind == PART_MESSAGE &&
           recode_find_signature(&part->header);
}

static bool recode_part(struct patches *patches, const struct part *part, bool is_signed)
{
    const char *line_end = part_line_end(patches->tree, part);
    if (!fold_header(patches, part))
        return false;
    if (part->kind == PART_MULTIPART)
        return recode_margin(patches, part->content, line_end) &&
               recode_margin(patches, part->epilogue, line_end) &&
               end_close_delimiter(patches, part);
    return part->kind != PART_LEAF || is_signed || recode_leaf(patches, part, line_end);
}

bool recode_message(struct patches *patches, const struct part *signed_part)
{
    const struct mime_tree *tree = patches->tree;
    size_t protected_depth = SIZE_MAX; /* all parts deeper than this are protected */
    for (size_t i = 0; i < mime_part_count(tree); i++) {
        const struct part *part = mime_part(tree, i);
        if (part->depth > protected_depth)
            continue;
        protected_depth = is_protected(tree, part) ? part->depth : SIZE_MAX;
        if (protected_depth == SIZE_MAX && !recode_part(patches, part, part == signed_part))
            return false;
    }
    return true;
}
