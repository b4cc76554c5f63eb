#include "lib/recover/delimiters.h"

#include "lib/line.h"

enum { DASHES = 5 };

static bool is_filler(struct cbind_char character)
{
    return cbind_char_is_blank(character) || character.class == CBIND_CHAR_DASH ||
           character.code == '>';
}

/* Where the letters end, or 0. Wrapping, hyphens and quote marks may have come between them. */
static size_t match_letters(cbind_bytes text, size_t at, const char *letters)
{
    while (*letters) {
        struct cbind_char character = cbind_char_at(text, at);
        if (character.code == *letters)
            letters++;
        else if (!is_filler(character))
            return 0;
        at += character.size;
    }
    return at;
}

static bool is_space(struct cbind_char character)
{
    return cbind_char_is_blank(character) && !cbind_is_line_end(character.code);
}

/* Markdown writers escape dashes. */
static bool is_dash(struct cbind_char character)
{
    return cbind_is_dashlike(character.code) || character.code == '\\';
}

static bool is_space_or_dash(struct cbind_char character)
{
    return is_space(character) || is_dash(character);
}

static size_t skip_forward(cbind_bytes text, size_t at, bool (*skips)(struct cbind_char))
{
    for (struct cbind_char next; skips(next = cbind_char_at(text, at));)
        at += next.size;
    return at;
}

static size_t skip_back(cbind_bytes text, size_t floor, size_t at, bool (*skips)(struct cbind_char))
{
    for (struct cbind_char last; at > floor && skips(last = cbind_char_before(text, at));)
        at -= last.size;
    return at;
}

/* The dashes after the end delimiter's words, and those that wrapping put on a line of their own.
 */
static size_t skip_last_dashes(cbind_bytes text, size_t words_end, struct cbind_prefix prefix)
{
    size_t rest = skip_forward(text, words_end, is_space_or_dash);
    if (rest < text.size && !cbind_is_line_end(text.data[rest])) {
        size_t start = skip_forward(text, words_end, is_space);
        size_t end = skip_forward(text, start, is_dash);
        return end > start ? end : words_end;
    }
    size_t end = skip_back(text, words_end, rest, is_space);
    if (end - words_end >= DASHES)
        return end;
    size_t next = cbind_text_next_line(text, rest);
    struct cbind_prefix marks = cbind_prefix_of(cbind_text_part(text, next, text.size));
    size_t start = next + marks.bytes.size;
    size_t more = skip_forward(text, start, is_dash);
    bool alone = more == text.size || cbind_is_line_end(text.data[more]);
    bool completes = (end - words_end) + (more - start) == DASHES;
    return alone && completes && marks.depth <= prefix.depth ? more : end;
}

static void find_line(struct cbind_region_finder *finder, size_t at)
{
    cbind_bytes unseen = cbind_text_part(finder->text, finder->line_known_to, at);
    size_t start = cbind_text_line_start(unseen, unseen.size);
    if (start > 0)
        finder->line_start = finder->line_known_to + start;
    if (start > 0 || !finder->prefix.bytes.data)
        finder->prefix =
            cbind_prefix_of(cbind_text_part(finder->text, finder->line_start, finder->text.size));
    finder->line_known_to = at;
}

/* Where the delimiter shares a line with text, a dash that stands apart belongs to the text. */
static void find_start(struct cbind_region_finder *finder, size_t words_start,
                       struct cbind_region *region)
{
    cbind_bytes text = finder->text;
    find_line(finder, words_start);
    size_t prefix_end = finder->line_start + finder->prefix.bytes.size;
    size_t floor = prefix_end > finder->at ? prefix_end : finder->at;
    region->above.prefix = finder->prefix;
    if (skip_back(text, floor, words_start, is_space_or_dash) == prefix_end) {
        region->whole.start = prefix_end;
        region->above.offset = finder->line_start;
        return;
    }
    size_t dashes_end = skip_back(text, floor, words_start, is_space);
    region->whole.start = skip_back(text, floor, dashes_end, is_dash);
    region->above.offset = skip_back(text, floor, region->whole.start, is_space);
}

static bool is_exact(cbind_bytes text, size_t start, size_t end, const char *delimiter)
{
    return cbind_bytes_are(cbind_text_part(text, start, end), delimiter) &&
           (end == text.size || cbind_is_line_end(text.data[end]));
}

static void measure_region(struct cbind_region_finder *finder, struct cbind_span begin,
                           struct cbind_span end, struct cbind_region *region)
{
    cbind_bytes text = finder->text;
    find_start(finder, begin.start, region);
    region->whole.end = finder->at = skip_last_dashes(text, end.end, region->above.prefix);
    region->inside.start = skip_forward(text, begin.end, is_dash);
    region->inside.end = skip_back(text, region->inside.start, end.start, is_dash);
    region->delimiter_changed =
        !is_exact(text, region->whole.start, region->inside.start, CBIND_START_LINE) ||
        !is_exact(text, region->inside.end, region->whole.end, CBIND_END_LINE);
}

bool cbind_region_next(struct cbind_region_finder *finder, struct cbind_region *region)
{
    cbind_bytes text = finder->text;
    struct cbind_span begin = {0};
    for (size_t at = finder->at, end = 0; at < text.size; at++) {
        if (text.data[at] == 'B' && (end = match_letters(text, at, "BEGINCONTENTBINDING")) != 0) {
            begin = (struct cbind_span){at, end};
        } else if (text.data[at] == 'E' && begin.end &&
                   (end = match_letters(text, at, "ENDCONTENTBINDING")) != 0) {
            measure_region(finder, begin, (struct cbind_span){at, end}, region);
            return true;
        }
    }
    finder->at = text.size;
    return false;
}
