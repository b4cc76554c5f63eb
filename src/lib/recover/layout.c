#include "lib/recover/layout.h"

#include "lib/recover/text.h"

struct layout_writer {
    struct cbind_layout layout;
    struct cbind_layout changes;
    struct cbind_buffer *out;
};

/* Whether the step is asked for. Call it only where the step changes something. */
static bool takes_step(struct layout_writer *writer, unsigned step)
{
    writer->changes.steps |= writer->layout.steps & step;
    return writer->layout.steps & step;
}

static cbind_bytes trim_line(struct layout_writer *writer, cbind_bytes line)
{
    for (struct cbind_char last;
         (last = cbind_char_before(line, line.size)).class == CBIND_CHAR_WHITE &&
         takes_step(writer, CBIND_LAYOUT_TRIM_END);)
        line.size -= last.size;
    for (struct cbind_char first; (first = cbind_char_at(line, 0)).class == CBIND_CHAR_WHITE &&
                                  takes_step(writer, CBIND_LAYOUT_TRIM_START);)
        cbind_bytes_skip(&line, first.size);
    return line;
}

/* NULL if the character stays. A soft hyphen does, since it may be shown as a hyphen. */
static const char *replacement(struct layout_writer *writer, cbind_bytes line, size_t at,
                               struct cbind_char character)
{
    if (character.code == 0xA0 && takes_step(writer, CBIND_LAYOUT_SPACES))
        return " ";
    bool is_noise = character.code == '\f' ? at == 0 || at + 1 == line.size
                                           : character.class == CBIND_CHAR_INVISIBLE &&
                                                 character.code != CBIND_SOFT_HYPHEN;
    if (is_noise && takes_step(writer, CBIND_LAYOUT_SPACES))
        return "";
    const char *typed = cbind_char_typed(character);
    bool is_dash = character.class == CBIND_CHAR_DASH;
    /* A dash beside another may be a minus sign, which must not melt into a run of hyphens. */
    if (!typed ||
        (is_dash && (cbind_char_before(line, at).class == CBIND_CHAR_DASH ||
                     cbind_char_at(line, at + character.size).class == CBIND_CHAR_DASH)) ||
        !takes_step(writer, CBIND_LAYOUT_TYPED))
        return NULL;
    return typed + (is_dash && typed[1] && takes_step(writer, CBIND_LAYOUT_SHORT_DASHES));
}

static void write_line(struct layout_writer *writer, cbind_bytes line)
{
    line = trim_line(writer, line);
    size_t written = 0;
    bool replaces = writer->layout.steps & (CBIND_LAYOUT_SPACES | CBIND_LAYOUT_TYPED);
    for (size_t at = 0; replaces && at < line.size; at++) {
        if (line.data[at] < 0xC2 && line.data[at] != '\f')
            continue;
        struct cbind_char character = cbind_char_at(line, at);
        const char *other = replacement(writer, line, at, character);
        if (!other)
            continue;
        cbind_buffer_append(writer->out, line.data + written, at - written);
        cbind_buffer_append(writer->out, other, strlen(other));
        written = at + character.size;
    }
    cbind_buffer_append(writer->out, line.data + written, line.size - written);
}

/* 0 stands for a space. */
static size_t line_ends_for(enum cbind_breaks breaks, size_t count, bool quoted)
{
    switch (breaks) {
    case CBIND_BREAKS_AT_MOST_TWO:
        return count < 2 ? count : 2;
    case CBIND_BREAKS_HALVED:
        return (count + 1) / 2;
    case CBIND_BREAKS_DOUBLED:
        return 2;
    case CBIND_BREAKS_JOINED:
        return count > 1 ? 2 : quoted;
    case CBIND_BREAKS_SINGLE:
        return 1;
    default:
        return count;
    }
}

static void write_breaks(struct layout_writer *writer, size_t gap, size_t count, bool quoted)
{
    struct cbind_layout layout = writer->layout;
    bool is_paragraph = gap < 32 && layout.paragraphs >> gap & 1;
    size_t wanted = is_paragraph ? 2 : line_ends_for(layout.breaks, count, quoted);
    if (wanted != count)
        writer->changes.breaks = layout.breaks;
    if (wanted == 0)
        cbind_buffer_append(writer->out, " ", 1);
    for (; wanted > 0; wanted--)
        cbind_buffer_append(writer->out, "\n", 1);
}

/* A new line must not leave a quotation, or start one. */
static bool may_break_at(cbind_bytes text, size_t space, bool quoted)
{
    struct cbind_char next = cbind_char_at(text, space + 1);
    return text.data[space] == ' ' && !quoted && next.code != '>' && !cbind_char_is_blank(next);
}

static void break_near_end(struct cbind_buffer *out, size_t spaces)
{
    cbind_bytes text = cbind_buffer_bytes(out);
    size_t at = text.size;
    while (at > 0 && spaces > 0)
        spaces -= text.data[--at] == ' ';
    cbind_bytes line = cbind_text_part(text, cbind_text_line_start(text, at), at);
    if (spaces == 0 && may_break_at(text, at, cbind_prefix_of(line).depth > 0))
        ((uint8_t *)out->data)[at] = '\n';
}

/* As editors do: each line takes as many words as fit. */
static void wrap_line(uint8_t *data, size_t size, size_t width)
{
    cbind_bytes line = {data, size};
    bool quoted = cbind_prefix_of(line).depth > 0;
    size_t space = 0;
    size_t columns_to_space = 0;
    for (size_t at = 0, columns = 0; at < size; at++) {
        columns += !U8_IS_TRAIL(data[at]);
        if (data[at] == ' ' && may_break_at(line, at, quoted)) {
            space = at;
            columns_to_space = columns;
        } else if (columns > width && space > 0) {
            data[space] = '\n';
            columns -= columns_to_space;
            space = 0;
        }
    }
}

static void add_breaks(struct cbind_layout layout, struct cbind_buffer *out)
{
    if (layout.last_break)
        break_near_end(out, layout.last_break);
    for (size_t at = 0, end = 0; layout.width && at < out->size; at = end + 1) {
        end = cbind_text_line_end(cbind_buffer_bytes(out), at);
        wrap_line((uint8_t *)out->data + at, end - at, layout.width);
    }
}

struct cbind_layout cbind_layout_apply(struct cbind_layout layout, cbind_bytes lines,
                                       struct cbind_buffer *out)
{
    struct layout_writer writer = {.layout = layout, .out = out};
    bool keeps_breaks = layout.breaks == CBIND_BREAKS_KEPT;
    bool was_quoted = false;
    size_t gaps = 0;
    for (size_t at = 0, line_ends = 0; at < lines.size; line_ends++) {
        const uint8_t *lf = memchr(lines.data + at, '\n', lines.size - at);
        cbind_bytes line = cbind_text_part(lines, at, lf ? (size_t)(lf - lines.data) : lines.size);
        at += line.size + 1;
        if (!keeps_breaks && cbind_text_is_blank(line, 0))
            continue;
        bool quoted = !keeps_breaks && cbind_prefix_of(line).depth > 0;
        if (line_ends > 0)
            write_breaks(&writer, gaps++, line_ends, was_quoted || quoted);
        write_line(&writer, line);
        was_quoted = quoted;
        line_ends = 0;
    }
    if (layout.width || layout.last_break) {
        add_breaks(layout, out);
        writer.changes.breaks = CBIND_BREAKS_JOINED;
    }
    return writer.changes;
}

unsigned cbind_layout_repairs(struct cbind_layout changes)
{
    unsigned repairs = changes.steps & CBIND_LAYOUT_TYPED ? CBIND_REPAIR_TYPOGRAPHY : 0;
    if (changes.steps & (CBIND_LAYOUT_SPACES | CBIND_LAYOUT_TRIM_END | CBIND_LAYOUT_TRIM_START))
        repairs |= CBIND_REPAIR_WHITE_SPACE;
    if (changes.breaks == CBIND_BREAKS_JOINED)
        return repairs | CBIND_REPAIR_LINE_BREAKS;
    return repairs | (changes.breaks == CBIND_BREAKS_KEPT ? 0 : CBIND_REPAIR_BLANK_LINES);
}
