#include "mime/lines.h"

#include "mime/count.h"

cbind_bytes lines_next(const uint8_t **at, const uint8_t *end)
{
    const uint8_t *start = *at;
    const uint8_t *stop = find_byte(start, end, '\n');
    *at = stop == end ? end : stop + 1;
    if (stop < end && stop > start && stop[-1] == '\r')
        stop--;
    return span(start, stop);
}

const char *lines_ending(cbind_bytes text, const char *otherwise)
{
    const uint8_t *at = text.data;
    const uint8_t *stop = span_end(lines_next(&at, span_end(text)));
    if (stop == at)
        return otherwise;
    return *stop == '\r' ? "\r\n" : "\n";
}

cbind_bytes lines_trim_end(cbind_bytes text)
{
    while (text.size > 0 && (span_end(text)[-1] == '\n' || span_end(text)[-1] == '\r'))
        text.size--;
    return text;
}

size_t lines_count(cbind_bytes text)
{
    size_t count = 0;
    for (const uint8_t *at = text.data; at < span_end(text); count++)
        lines_next(&at, span_end(text));
    return count;
}

/* Skips whole lines that are too short to be broken, many at a time. */
static const uint8_t *skip_short_lines(const uint8_t *at, const uint8_t *end)
{
    while ((size_t)(end - at) >= LINES_SAFE_MAX) {
        const uint8_t *last = memrchr(at, '\n', LINES_SAFE_MAX);
        if (!last)
            return at;
        at = last + 1;
    }
    return end;
}

bool lines_are_long(cbind_bytes text)
{
    const uint8_t *end = span_end(text);
    for (const uint8_t *at = text.data; (at = skip_short_lines(at, end)) < end;) {
        if (lines_next(&at, end).size > LINES_SAFE_MAX)
            return true;
    }
    return false;
}

static bool has_from_line(cbind_bytes text)
{
    const uint8_t *end = span_end(text);
    for (const uint8_t *at = text.data; (at = find_byte(at, end, 'F')) < end; at++) {
        if ((at == text.data || at[-1] == '\n') && span_starts(span(at, end), "From "))
            return true;
    }
    return false;
}

static inline byte_vector is_bare_cr(byte_vector bytes, byte_vector next)
{
    return (bytes == '\r') & (next != '\n');
}

static bool has_bare_cr(cbind_bytes text)
{
    return count_bytes(text, is_bare_cr) > 0;
}

bool lines_are_fragile(cbind_bytes text)
{
    return text.size > 0 && (lines_are_long(text) || has_from_line(text) || has_bare_cr(text) ||
                             memchr(text.data, 0, text.size) != NULL);
}

bool lines_all_end_in(cbind_bytes text, const char *ending)
{
    const uint8_t *end = span_end(text);
    for (const uint8_t *at = text.data; at < end;) {
        const uint8_t *stop = span_end(lines_next(&at, end));
        if (stop < at && *stop != (uint8_t)ending[0])
            return false;
    }
    return !has_bare_cr(text);
}

bool lines_have_mixed_ends(cbind_bytes text)
{
    const uint8_t *end = span_end(text);
    bool seen[2] = {false, false};
    for (const uint8_t *at = text.data; (at = find_byte(at, end, '\n')) < end; at++)
        seen[at > text.data && at[-1] == '\r'] = true;
    return seen[0] && seen[1];
}

static bool is_escaped_from(cbind_bytes line, bool any_depth)
{
    size_t marks = 0;
    while (marks < line.size && line.data[marks] == '>')
        marks++;
    return (any_depth ? marks > 0 : marks == 1) &&
           span_starts(span(line.data + marks, span_end(line)), "From ");
}

bool lines_unescape_from(struct buffer *text, bool any_depth)
{
    cbind_bytes old = span_of_buffer(text);
    text->size = 0;
    for (const uint8_t *at = old.data; at < span_end(old);) {
        const uint8_t *start = at;
        start += is_escaped_from(lines_next(&at, span_end(old)), any_depth);
        memmove(text->data + text->size, start, (size_t)(at - start));
        text->size += (size_t)(at - start);
    }
    return text->size < old.size;
}

bool lines_write(cbind_bytes text, const char *ending, cbind_write_fn write, void *arg)
{
    /* Short lines are gathered, since a call to the sink may cost more than a line's copy. */
    uint8_t batch[8 * KIB];
    size_t used = 0;
    size_t ending_size = strlen(ending);
    const uint8_t *end = span_end(text);
    for (const uint8_t *at = text.data; at < end;) {
        cbind_bytes line = lines_next(&at, end);
        if (line.size + ending_size <= sizeof batch - used) {
            memcpy(batch + used, line.data, line.size);
            used += line.size;
        } else if (write(arg, batch, used) && write(arg, line.data, line.size)) {
            used = 0;
        } else {
            return false;
        }
        for (size_t i = 0; i < ending_size && span_end(line) < at; i++)
            batch[used++] = (uint8_t)ending[i];
    }
    return used == 0 || write(arg, batch, used);
}
