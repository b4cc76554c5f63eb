#include "lib/recover/unsigned.h"

#include <stdlib.h>

static size_t line_of(struct cbind_line_counter *counter, size_t offset)
{
    const struct cbind_scanner *scanner = cbind_scanner_best();
    const uint8_t *data = counter->text.data;
    if (offset > counter->offset)
        counter->lfs += scanner->count_lines(data + counter->offset, offset - counter->offset);
    else
        counter->lfs -= scanner->count_lines(data + offset, counter->offset - offset);
    counter->offset = offset;
    return counter->lfs + 1;
}

cbind_extent cbind_extent_of(struct cbind_line_counter *counter, struct cbind_span span)
{
    cbind_extent extent = {span.start, span.end - span.start, line_of(counter, span.start), 0};
    extent.end_line = extent.size > 0 ? line_of(counter, span.end - 1) : extent.line;
    return extent;
}

static struct cbind_span without_blank_lines(cbind_bytes text, struct cbind_span gap, size_t depth)
{
    struct cbind_span run = {0};
    text.size = gap.end;
    for (size_t start = gap.start, end = 0; start < text.size; start = end + 1) {
        end = cbind_text_line_end(text, start);
        if (!cbind_text_is_blank(cbind_text_part(text, start, end), depth))
            run = (struct cbind_span){run.end ? run.start : start, end};
    }
    return run;
}

static int compare_starts(const void *left, const void *right)
{
    const struct cbind_signed_span *a = left;
    const struct cbind_signed_span *b = right;
    return (a->span.start > b->span.start) - (a->span.start < b->span.start);
}

void cbind_list_unsigned(cbind_bytes text, struct cbind_signed_span *spans, size_t count,
                         struct cbind_buffer *runs)
{
    if (count > 0)
        qsort(spans, count, sizeof *spans, compare_starts);
    struct cbind_line_counter counter = {.text = text};
    struct cbind_signed_span before = {0};
    for (size_t i = 0; i <= count; i++) {
        struct cbind_signed_span next = {.span = {text.size, text.size}};
        next = i < count ? spans[i] : next;
        struct cbind_span run =
            without_blank_lines(text, (struct cbind_span){before.span.end, next.span.start},
                                before.depth > next.depth ? before.depth : next.depth);
        if (run.end > 0) {
            cbind_extent extent = cbind_extent_of(&counter, run);
            cbind_buffer_append(runs, &extent, sizeof extent);
        }
        before = next.span.end > before.span.end ? next : before;
    }
}
