/*
 * The message is never written out again. What changes in the signed part:
 *
 * - 7bit, 8bit or binary: the block is appended.
 * - Quoted-printable: the block is appended. An open last line is encoded again if it ends in a
 *   space or needs a soft break.
 * - Base64: the last line is encoded again with the block; all lines, if they split groups of four.
 * - Fragile content (mime/lines.h) is encoded again, as quoted-printable unless it is Base64. So is
 *   a part without an encoding that holds UTF-16 or UTF-32, or in which a line of the block would
 *   look like a boundary. If such a part has no type and is not ASCII, it is typed as UTF-8 text.
 */
#include "mail/splice.h"

#include "mail/reason.h"
#include "mail/recode.h"
#include "mime/encode.h"
#include "mime/lines.h"
#include "mime/transfer.h"

#define QUOTED_PRINTABLE "quoted-printable"

struct work {
    struct patches *patches;
    const struct part *part;
    const struct content *content;
    struct quoted_style style;
    struct buffer addition; /* the block and its separator, in the part's charset */
    struct buffer scratch;
    const uint8_t *cut; /* the message's bytes from here to the content's end are replaced */
};

/* ---- The block in the part's charset ---- */

static bool has_states(const struct charset *charset)
{
    return charset->kind == CHARSET_UTF7 || charset_reset(charset);
}

/* Only decoding tells which state shifted text ends in. */
static enum mail_reason check_addition(struct work *work, cbind_bytes utf8)
{
    const struct content *content = work->content;
    struct buffer whole = {.budget = work->addition.budget};
    struct buffer room = whole;
    enum mail_reason reason = MAIL_NO_MEMORY;
    cbind_bytes text = {0};
    if (buffer_append(&whole, content->bytes.data, content->bytes.size) &&
        buffer_append(&whole, work->addition.data, work->addition.size)) {
        text = span_of_buffer(&whole);
        reason = reason_from_mime(
            mime_status_from_charset(charset_decode(content->charset, &text, &room)));
    }
    if (reason == MAIL_OK && !(text.size == content->text.size + utf8.size &&
                               memcmp(text.data, content->text.data, content->text.size) == 0 &&
                               memcmp(text.data + content->text.size, utf8.data, utf8.size) == 0))
        reason = MAIL_UNDECODABLE;
    buffer_release(&whole);
    buffer_release(&room);
    return reason;
}

static enum mail_reason encode_addition(struct work *work, const char *prefix, cbind_bytes utf8)
{
    const struct charset *charset = work->content->charset;
    work->addition.size = 0;
    if (!buffer_append_string(&work->addition, prefix))
        return MAIL_NO_MEMORY;
    enum mail_reason reason =
        reason_from_mime(mime_status_from_charset(charset_encode(charset, utf8, &work->addition)));
    return reason == MAIL_OK && has_states(charset) ? check_addition(work, utf8) : reason;
}

static enum mail_reason make_addition(struct work *work, cbind_bytes appended)
{
    const struct content *content = work->content;
    struct buffer *utf8 = &work->scratch;
    /* Inside Base64 and wide text, line ends are the text's own and not the file's. */
    const char *line_end = work->part->encoding == ENCODING_BASE64 || work->style.binary
                               ? lines_ending(content->text, "\r\n")
                               : work->style.line_end;
    /* An LF behind a bare CR would make one line end of the two. */
    if (span_starts(appended, "\r\n"))
        line_end = "\r\n";
    if (work->style.binary && content->bytes.size == 0 &&
        !buffer_append_string(utf8, "\ufeff\r\n\r\n"))
        return MAIL_NO_MEMORY;
    if (!lines_write(appended, line_end, buffer_write, utf8))
        return MAIL_NO_MEMORY;
    enum mail_reason reason = encode_addition(work, "", span_of_buffer(utf8));
    if (reason == MAIL_UNDECODABLE && charset_reset(content->charset))
        reason = encode_addition(work, charset_reset(content->charset), span_of_buffer(utf8));
    return reason;
}

/* ---- The part's new end, in its transfer encoding ---- */

/* The last `count` bytes of the decoded content and the addition. NULL data when out of memory. */
static cbind_bytes join_tail(struct work *work, size_t count)
{
    struct buffer *tail = &work->scratch;
    tail->size = 0;
    if (!buffer_reserve(tail, count + work->addition.size) ||
        !buffer_append(tail, span_end(work->content->bytes) - count, count) ||
        !buffer_append(tail, work->addition.data, work->addition.size))
        return (cbind_bytes){0};
    return span_of_buffer(tail);
}

static bool rewrite_quoted(struct work *work)
{
    cbind_bytes all = join_tail(work, work->content->bytes.size);
    return all.data && encode_quoted(all, &work->style, &work->patches->text);
}

static bool extend_quoted(struct work *work)
{
    struct buffer *out = &work->patches->text;
    cbind_bytes old = work->part->content;
    cbind_bytes addition = span_of_buffer(&work->addition);
    const uint8_t *last_end = memrchr(old.data, '\n', old.size);
    cbind_bytes last = span(last_end ? last_end + 1 : old.data, span_end(old));
    if (last.size == 0)
        return encode_quoted(addition, &work->style, out);
    if (span_end(last)[-1] == '=')
        return buffer_append_string(out, work->style.line_end) &&
               encode_quoted(addition, &work->style, out);
    bool ends_line = !work->style.binary && is_space(addition.data[0]);
    if (ends_line && !is_blank(span_end(last)[-1]))
        return encode_quoted(addition, &work->style, out);

    /* The open line is written again, since it needs a soft break or its last space escaped. */
    struct buffer decoded = {.budget = out->budget};
    bool done = transfer_decode(ENCODING_QUOTED_PRINTABLE, last, buffer_write, &decoded) == MIME_OK;
    cbind_bytes tail = join_tail(work, decoded.size);
    buffer_release(&decoded);
    work->cut = last.data;
    return done && tail.data && encode_quoted(tail, &work->style, out);
}

/* Writes the last line again, with the addition, or all of it where lines do not hold whole groups.
 */
static bool extend_base64(struct work *work, bool is_fragile)
{
    cbind_bytes old = work->part->content;
    const uint8_t *end = span_end(span_trim(old));
    const uint8_t *start = end;
    size_t digits = 0;
    size_t padding = 0;
    for (; start > old.data && start[-1] != '\n'; start--) {
        digits += !is_space(start[-1]);
        padding += start[-1] == '=';
    }
    bool rewrite = is_fragile || digits % 4 != 0;
    work->cut = rewrite ? old.data : start;
    cbind_bytes tail =
        join_tail(work, rewrite ? work->content->bytes.size : digits / 4 * 3 - padding);
    return tail.data && encode_base64(tail, work->style.line_end, &work->patches->text);
}

/* ---- The part's header ---- */

static struct quoted_style style_for(const struct mime_tree *tree, const struct part *part,
                                     const struct content *content)
{
    bool binary = content->charset->kind == CHARSET_WIDE;
    const char *line_end = part_line_end(tree, part);
    return (struct quoted_style){
        .line_end = binary ? line_end : lines_ending(part->content, line_end),
        .binary = binary,
        .hide_delimiters = mime_is_boundary(tree, part, CBIND_START_LINE) ||
                           mime_is_boundary(tree, part, CBIND_END_LINE)};
}

static bool needs_encoding(const struct part *part, const struct quoted_style *style)
{
    return part->encoding == ENCODING_IDENTITY &&
           (style->binary || style->hide_delimiters || lines_are_fragile(part->content));
}

bool splice_prepare(struct splice *splice, const struct part *part, const struct content *content)
{
    struct patches *patches = &splice->patches;
    struct quoted_style style = style_for(patches->tree, part, content);
    patches->plan.recoded = needs_encoding(part, &style);
    if (!patches->plan.recoded)
        return true;
    bool adds_type = !header_find(&part->header, FIELD_TYPE) && !charset_is_ascii(content->bytes);
    return recode_set_mime_version(patches, part) &&
           (!adds_type || recode_set_utf8(patches, part)) &&
           recode_set_encoding(patches, part, QUOTED_PRINTABLE);
}

static bool write_part(struct work *work, bool shows_source)
{
    const struct part *part = work->part;
    struct buffer *out = &work->patches->text;
    bool recode = work->patches->plan.recoded;
    bool is_fragile =
        part->encoding != ENCODING_IDENTITY &&
        (lines_are_fragile(part->content) || !transfer_is_portable(part->encoding, part->content));
    bool rewrite =
        recode || (part->encoding == ENCODING_QUOTED_PRINTABLE && (is_fragile || shows_source));
    work->cut = rewrite ? part->content.data : span_end(part->content);
    if (part->depth > 0 && !part->header.has_blank_line &&
        !buffer_append_string(out, work->style.line_end))
        return false;
    if (rewrite)
        return rewrite_quoted(work);
    if (part->encoding == ENCODING_QUOTED_PRINTABLE)
        return extend_quoted(work);
    if (part->encoding == ENCODING_BASE64)
        return extend_base64(work, is_fragile);
    return buffer_append(out, work->addition.data, work->addition.size);
}

/* ---- The plan ---- */

static const char *name_encoding(const struct part *part, enum transfer_encoding encoding)
{
    if (encoding == ENCODING_QUOTED_PRINTABLE)
        return QUOTED_PRINTABLE;
    if (encoding == ENCODING_BASE64)
        return "base64";
    const struct field *field = header_find(&part->header, FIELD_ENCODING);
    cbind_bytes name = field ? span_trim(field->value) : span_of_string("");
    if (span_is(name, "8bit"))
        return "8bit";
    return span_is(name, "binary") ? "binary" : "7bit";
}

void splice_describe(struct splice *splice, const struct part *part,
                     enum transfer_encoding encoding)
{
    struct mail_plan *plan = &splice->patches.plan;
    plan->part = mime_part_number(splice->patches.tree, part, splice->part_number);
    plan->charset = part->media.charset[0] ? part->media.charset : "utf-8";
    plan->encoding = name_encoding(part, encoding);
}

static bool finish_plan(struct splice *splice, const struct part *part)
{
    splice_describe(splice, part,
                    splice->patches.plan.recoded ? ENCODING_QUOTED_PRINTABLE : part->encoding);
    splice->is_complete = patches_make_plan(&splice->patches);
    return splice->is_complete;
}

/* For a part that touches its boundary. The label binds how the line before a boundary ends. */
static const char *ending_before(const struct part *part)
{
    return part->content.data[-2] == '\r' ? "\r\n" : "\n";
}

static struct work work_on(struct patches *patches, const struct part *part,
                           const struct content *content)
{
    struct buffer empty = {.budget = patches->text.budget};
    return (struct work){patches,           part,
                         content,           style_for(patches->tree, part, content),
                         .addition = empty, .scratch = empty};
}

enum mail_reason splice_check(struct splice *splice, const struct part *part,
                              const struct content *content)
{
    if (!has_states(content->charset))
        return MAIL_OK;
    struct work work = work_on(&splice->patches, part, content);
    enum mail_reason reason = make_addition(
        &work, span_of_string("\n\n" CBIND_START_LINE "\n\nA+/=\n" CBIND_END_LINE "\n"));
    buffer_release(&work.addition);
    buffer_release(&work.scratch);
    return reason;
}

enum mail_reason splice_make(struct splice *splice, const struct part *part,
                             const struct content *content, cbind_bytes appended)
{
    struct patches *patches = &splice->patches;
    struct work work = work_on(patches, part, content);
    enum mail_reason reason = make_addition(&work, appended);
    if (reason == MAIL_OK &&
        !(write_part(&work, splice->shows_source) &&
          (!part->touches_boundary || buffer_append_string(&patches->text, ending_before(part))) &&
          patches_add(patches, span(work.cut, span_end(part->content))) &&
          finish_plan(splice, part)))
        reason = MAIL_NO_MEMORY;
    buffer_release(&work.addition);
    buffer_release(&work.scratch);
    return reason;
}
