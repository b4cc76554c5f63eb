#include "mime/flowed.h"

#include "mime/lines.h"

static size_t quote_depth(cbind_bytes line)
{
    size_t depth = 0;
    while (depth < line.size && line.data[depth] == '>')
        depth++;
    return depth;
}

/* Less its quote marks and its stuffing (RFC 3676 sections 4.4 and 4.5). */
static cbind_bytes content_of(cbind_bytes line)
{
    cbind_bytes rest = span(line.data + quote_depth(line), span_end(line));
    return span(rest.data + span_starts(rest, " "), span_end(rest));
}

/* A signature separator is never flowed (section 4.3). */
static bool is_separator(cbind_bytes line)
{
    return span_equal(content_of(line), span_of_string("-- "));
}

static bool flows_into(cbind_bytes line, cbind_bytes next)
{
    return content_of(line).size > 0 && span_end(line)[-1] == ' ' && !is_separator(line) &&
           !is_separator(next) && quote_depth(line) == quote_depth(next);
}

bool flowed_join(cbind_bytes text, bool delsp, struct buffer *out)
{
    const uint8_t *end = span_end(text);
    bool continues = false;
    for (const uint8_t *at = text.data; at < end;) {
        cbind_bytes line = lines_next(&at, end);
        cbind_bytes kept = continues ? content_of(line) : line;
        const uint8_t *peek = at;
        continues = at < end && flows_into(line, lines_next(&peek, end));
        kept.size -= continues && delsp;
        if (!buffer_append(out, kept.data, kept.size) ||
            !(continues || buffer_append(out, "\n", 1)))
            return false;
    }
    return true;
}
