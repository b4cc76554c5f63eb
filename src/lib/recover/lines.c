#include "lib/recover/lines.h"

#include <unicode/uchar.h>

#include "lib/error.h"
#include "lib/nfc.h"

struct line_reader {
    struct cbind_lines *lines;
    const struct cbind_lines_source *source;
    size_t combining_limit;
    struct cbind_nfc nfc;
    bool has_words_since_lf;
};

struct source_line {
    struct cbind_span span;
    size_t depth;
    cbind_bytes rest; /* without the block's prefix */
    bool has_words;
};

static struct source_line line_at(const struct cbind_lines_source *source, size_t start)
{
    cbind_bytes text = {source->text.data, source->end.offset};
    struct cbind_span span = {start, cbind_text_line_end(text, start)};
    cbind_bytes whole = cbind_text_part(text, span.start, span.end);
    struct cbind_prefix prefix = cbind_prefix_of(whole);
    bool is_unquoted = prefix.depth == 0 && source->end.prefix.depth > 0;
    return (struct source_line){
        .span = span,
        .depth = prefix.depth,
        .rest = is_unquoted ? whole : cbind_prefix_remove(source->end.prefix, whole),
        .has_words = prefix.bytes.size < whole.size};
}

/* ---- Joining ---- */

static bool is_full(const struct cbind_lines_source *source, const struct source_line *line,
                    const struct source_line *next)
{
    cbind_bytes whole = cbind_text_part(source->text, line->span.start, line->span.end);
    if (whole.size < source->width || whole.size == source->width)
        return whole.size == source->width;
    size_t columns = cbind_text_columns(whole);
    cbind_bytes first = {next->rest.data, cbind_char_at(next->rest, 0).size};
    return columns <= source->width && columns + cbind_text_columns(first) > source->width;
}

static bool is_letter(struct cbind_char character)
{
    return character.code > 0 && u_isalpha(character.code);
}

static bool may_break_at_dash(cbind_bytes line, cbind_bytes next)
{
    struct cbind_char last = cbind_char_before(line, line.size);
    struct cbind_char before = cbind_char_before(line, line.size - last.size);
    struct cbind_char first = cbind_char_at(next, 0);
    if (cbind_char_is_blank(first) || cbind_char_is_blank(last))
        return false;
    if (first.code == CBIND_EM_DASH)
        return true;
    /* A dash that stands alone must not become the minus sign of a number on the next line. */
    return before.size > 0 && !cbind_char_is_blank(before) &&
           (last.class == CBIND_CHAR_DASH || last.code == '/' || last.code == CBIND_SOFT_HYPHEN);
}

/* The size of a hyphen between letters at the line's end, or 0. */
static size_t hyphen_size(cbind_bytes line, cbind_bytes next)
{
    struct cbind_char last = cbind_char_before(line, line.size);
    bool is_hyphen = last.code == '-' || last.code == 0x2010 || last.code == CBIND_SOFT_HYPHEN;
    return is_hyphen && is_letter(cbind_char_before(line, line.size - last.size)) &&
                   is_letter(cbind_char_at(next, 0))
               ? last.size
               : 0;
}

/* Notes a joint, and tells whether it is an exception. */
static bool note_joint(struct line_reader *reader, size_t offset)
{
    struct cbind_lines *lines = reader->lines;
    lines->joints[lines->joint_count++ % CBIND_JOINTS_MAX] = offset;
    return offset == reader->source->exceptions[0] || offset == reader->source->exceptions[1];
}

/*
 * Whether the next line continues this one, whose hyphen it may drop. Lines of different depths are
 * never joined, except that a terminal does not repeat the block's marks on a line that it cuts.
 */
static bool joins(struct line_reader *reader, struct source_line *line, struct source_line *next)
{
    const struct cbind_lines_source *source = reader->source;
    size_t depth = source->end.prefix.depth;
    if (source->join == CBIND_JOIN_NONE || !line->has_words || !next->has_words)
        return false;
    if (source->join == CBIND_JOIN_FULL_LINES) {
        if (line->depth != depth || (next->depth != depth && next->depth != 0) ||
            !is_full(source, line, next) || note_joint(reader, line->span.end))
            return false;
        next->depth = depth;
        return true;
    }
    cbind_bytes words = next->rest;
    cbind_bytes_skip(&words, cbind_prefix_of(words).bytes.size);
    if (line->depth != next->depth || !may_break_at_dash(line->rest, words))
        return false;
    size_t hyphen = source->join == CBIND_JOIN_HYPHENATED ? hyphen_size(line->rest, words) : 0;
    bool is_exception = note_joint(reader, line->span.end);
    if (is_exception && hyphen == 0)
        return false;
    line->rest.size -= is_exception ? 0 : hyphen;
    next->rest = words;
    return true;
}

/* ---- Copying ---- */

static void append_normalized(void *copy, const uint8_t *data, size_t size)
{
    cbind_buffer_append(copy, data, size);
}

static bool start_nfc(struct line_reader *reader, cbind_error *error)
{
    if (!cbind_nfc_init(&reader->nfc, reader->combining_limit, append_normalized,
                        &reader->lines->copy, error))
        return false;
    /* Only the passage's first line can lose a byte order mark, and that is not known yet. */
    reader->nfc.offset = 1;
    return true;
}

static bool copy_normalized(struct line_reader *reader, cbind_bytes line, cbind_error *error)
{
    reader->nfc.combining = 0;
    if (reader->nfc.scanner->span_stable(line.data, line.size) < line.size)
        return cbind_nfc_feed(&reader->nfc, line, error) && cbind_nfc_finish(&reader->nfc, error);
    cbind_buffer_append(&reader->lines->copy, line.data, line.size);
    return true;
}

static void forget_lines(struct cbind_lines *lines, bool reaches_top)
{
    lines->copy.size = lines->starts.size = 0;
    lines->count = lines->copy_end = lines->input_end = lines->joint_count = 0;
    lines->reaches_top = reaches_top;
}

static bool copy_line(struct line_reader *reader, const struct source_line *line, bool continues,
                      cbind_error *error)
{
    struct cbind_lines *lines = reader->lines;
    size_t depth = reader->source->end.prefix.depth;
    struct cbind_line_start start = {(uint32_t)line->span.start, (uint32_t)lines->copy.size};
    /* To most readers a lone CR ends no line, so a passage cannot start behind words and one. */
    bool is_mid_line = reader->has_words_since_lf && line->span.start > 0 &&
                       reader->source->text.data[line->span.start - 1] == '\r';
    reader->has_words_since_lf = is_mid_line || line->has_words;
    cbind_error failure;
    if (line->has_words && line->depth < depth) {
        forget_lines(lines, true);
    } else if (is_mid_line && lines->count == 0) {
        forget_lines(lines, lines->reaches_top);
    } else if (!copy_normalized(reader, line->rest, &failure)) {
        if (failure.code != CBIND_E_INVALID_UTF8 && failure.code != CBIND_E_TOO_LARGE)
            return CBIND_FAIL(error, failure.code, "%s", failure.message);
        forget_lines(lines, true);
        cbind_nfc_release(&reader->nfc);
        return start_nfc(reader, error);
    } else if (line->has_words || line->depth > depth) {
        if (!continues && !is_mid_line)
            lines->count += cbind_buffer_append(&lines->starts, &start, sizeof start);
        lines->copy_end = lines->copy.size;
        lines->input_end = line->span.end;
    }
    return true;
}

static bool copy_lines(struct line_reader *reader, cbind_error *error)
{
    const struct cbind_lines_source *source = reader->source;
    struct source_line line = line_at(source, source->start);
    for (bool continues = false; line.span.end < source->end.offset;) {
        struct source_line next =
            line_at(source, cbind_text_next_line(source->text, line.span.end));
        bool joined = joins(reader, &line, &next);
        if (!copy_line(reader, &line, continues, error))
            return false;
        if (!joined)
            cbind_buffer_append(&reader->lines->copy, "\n", 1);
        continues = joined;
        line = next;
        if (line.span.end == source->end.offset)
            return copy_line(reader, &line, continues, error);
    }
    return copy_line(reader, &line, false, error);
}

bool cbind_lines_read(struct cbind_lines *lines, const struct cbind_lines_source *source,
                      size_t combining_limit, cbind_error *error)
{
    struct line_reader reader = {.lines = lines,
                                 .source = source,
                                 .combining_limit = combining_limit,
                                 .has_words_since_lf = source->start > 0};
    forget_lines(lines, source->start == 0);
    /* This keeps the copy's data from being NULL. */
    cbind_buffer_reserve(&lines->copy, source->end.offset - source->start + 1);
    bool ok = start_nfc(&reader, error) && copy_lines(&reader, error);
    cbind_nfc_release(&reader.nfc);
    return ok && (!(lines->copy.failed || lines->starts.failed) || CBIND_FAIL_MEMORY(error));
}

void cbind_lines_release(struct cbind_lines *lines)
{
    cbind_buffer_release(&lines->copy);
    cbind_buffer_release(&lines->starts);
}
