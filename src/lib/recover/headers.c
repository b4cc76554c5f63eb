#include "lib/recover/headers.h"

#include "lib/line.h"

enum {
    GUESS_SAME_LINES,
    GUESS_LIKELY,
    GUESS_ONLY_HEADER_LINES,
    GUESS_ONE_GAP_DIFFERS /* and all later ones: two for each gap that is in doubt */
};

/* What the white space between two words stood for. */
enum gap { GAP_SPACE, GAP_LINE_END, GAP_NOTHING, GAP_KINDS };

struct header_words {
    cbind_bytes ascii; /* up to the end of the headers */
    struct cbind_span left_out;
    bool quoted;
    size_t width; /* of the block's longest line */
};

static bool is_ascii_white(uint8_t byte)
{
    return byte == ' ' || byte == '\n';
}

/* Empty at the end. Quote marks between joined lines are no words. */
static struct cbind_span next_word(const struct header_words *words, size_t at)
{
    cbind_bytes ascii = words->ascii;
    for (;;) {
        while (at < ascii.size && (is_ascii_white(ascii.data[at]) ||
                                   (at >= words->left_out.start && at < words->left_out.end)))
            at++;
        struct cbind_span word = {at, at};
        bool only_marks = words->quoted && at < ascii.size;
        for (; word.end < ascii.size && !is_ascii_white(ascii.data[word.end]); word.end++)
            only_marks = only_marks && ascii.data[word.end] == '>';
        if (!only_marks)
            return word;
        at = word.end;
    }
}

static size_t longest_line(cbind_bytes ascii)
{
    size_t longest = 0;
    for (size_t at = 0, end = 0; at < ascii.size; at = end + 1) {
        end = cbind_text_line_end(ascii, at);
        longest = end - at > longest ? end - at : longest;
    }
    return longest;
}

/* The first run of whole lines that are no headers. */
static struct cbind_span lines_that_are_no_headers(cbind_bytes ascii, size_t start)
{
    struct cbind_span lines = {0};
    for (size_t at = start, end = 0; at < ascii.size; at = end + 1) {
        end = cbind_text_line_end(ascii, at);
        cbind_bytes line = cbind_text_part(ascii, at, end);
        bool is_header = cbind_line_is_header(line);
        if (is_header && lines.end)
            break;
        size_t line_start = cbind_text_line_start(ascii, at);
        if (!is_header && !cbind_text_is_blank(line, 0) &&
            cbind_text_is_blank(cbind_text_part(ascii, line_start, at), 0))
            lines = (struct cbind_span){lines.end ? lines.start : at, end};
    }
    return lines;
}

static enum gap likely_gap(const struct header_words *words, struct cbind_span gap,
                           bool before_name)
{
    cbind_bytes ascii = words->ascii;
    uint8_t last = ascii.data[gap.start - 1];
    if (last == ':')
        return GAP_SPACE;
    bool is_bare_break = gap.end == gap.start + 1 && ascii.data[gap.start] == '\n';
    if (is_bare_break &&
        (last == '-' || gap.start - cbind_text_line_start(ascii, gap.start) == words->width))
        return GAP_NOTHING;
    return before_name ? GAP_LINE_END : GAP_SPACE;
}

/* `doubts` counts the gaps that could be read in another way. */
static void write_gap(const struct header_words *words, struct cbind_span gap, bool before_name,
                      size_t guess, size_t *doubts, struct cbind_buffer *lines)
{
    cbind_bytes white = cbind_text_part(words->ascii, gap.start, gap.end);
    bool breaks = memchr(white.data, '\n', white.size) != NULL;
    enum gap kind = breaks ? GAP_LINE_END : GAP_SPACE;
    if (guess != GUESS_SAME_LINES && guess != GUESS_ONLY_HEADER_LINES && (breaks || before_name)) {
        kind = likely_gap(words, gap, before_name);
        size_t other = guess - GUESS_ONE_GAP_DIFFERS;
        if (guess >= GUESS_ONE_GAP_DIFFERS && other / 2 == *doubts)
            kind = (enum gap)((kind + 1 + other % 2) % GAP_KINDS);
        ++*doubts;
    }
    if (kind == GAP_LINE_END)
        cbind_buffer_append(lines, "\n", 1);
    else if (kind == GAP_SPACE)
        cbind_buffer_append(lines, breaks ? (const uint8_t *)" " : white.data,
                            breaks ? 1 : white.size);
}

bool cbind_headers_guess(const struct cbind_block_repair *repair, size_t guess,
                         struct cbind_buffer *lines, struct cbind_span *left_out)
{
    struct header_words words = {.ascii = {repair->ascii.data, repair->extra.end},
                                 .quoted = repair->region.above.prefix.depth > 0 &&
                                           guess != GUESS_SAME_LINES,
                                 .width = longest_line(cbind_buffer_bytes(&repair->ascii))};
    if (guess == GUESS_ONLY_HEADER_LINES)
        words.left_out = lines_that_are_no_headers(words.ascii, repair->extra.start);
    *left_out = words.left_out;
    lines->size = 0;
    size_t doubts = 0;
    for (struct cbind_span word = next_word(&words, repair->extra.start); word.start < word.end;) {
        cbind_buffer_append(lines, words.ascii.data + word.start, word.end - word.start);
        struct cbind_span next = next_word(&words, word.end);
        if (next.start == next.end)
            cbind_buffer_append(lines, "\n", 1);
        else
            write_gap(&words, (struct cbind_span){word.end, next.start},
                      words.ascii.data[next.end - 1] == ':', guess, &doubts, lines);
        word = next;
    }
    if (repair->extra.start == repair->extra.end)
        return guess == 0;
    return guess < GUESS_ONE_GAP_DIFFERS + 2 * doubts;
}
