#include "lib/recover/search.h"

enum {
    WINDOW_MIN = 1024,
    LIKELY_STARTS = 6,  /* from the top, and from the block before */
    STARTS_MAX = 512,   /* from each of those, and from the bottom */
    PARAGRAPH_GAPS = 9, /* a text with no more gaps is tried with blank lines in any of them */
    GREETING_WORDS = 4, /* in the name below a greeting */
    TERMINAL_WIDTH = 80,
    WIDTH_SAMPLE = 4096, /* bytes above the block */
    LAYOUTS_MAX = (CBIND_LAYOUT_ALL_STEPS + 1) * CBIND_BREAKS_KINDS
};

/* Reads the source, whose start it chooses, and tells whether it has set search->passage. */
typedef bool attempt_fn(struct cbind_search *search, struct cbind_lines_source source);

static bool read_last(struct cbind_search *search, struct cbind_lines_source *source, size_t size)
{
    size_t end = source->end.offset;
    source->start = cbind_text_line_start(search->text, end > size ? end - size : 0);
    return cbind_restorer_read(search->restorer, source) &&
           (source->join == CBIND_JOIN_NONE || search->restorer->lines.joint_count > 0);
}

/* ---- The ways to read the lines ---- */

struct widest {
    size_t columns;
    size_t lines;
};

static struct widest widest_line(cbind_bytes text, size_t start, size_t end)
{
    struct widest widest = {0};
    for (text.size = end; start < text.size; start = end + 1) {
        end = cbind_text_line_end(text, start);
        size_t columns = cbind_text_columns(cbind_text_part(text, start, end));
        if (columns > widest.columns)
            widest = (struct widest){columns, 0};
        widest.lines += columns == widest.columns;
    }
    return widest;
}

/* The width at which a terminal cut the lines, or 0 if nothing shows that one did. */
static size_t cut_width(const struct cbind_search *search)
{
    enum { BASE64_LINE = 76 };
    size_t block_start = search->ends[0].offset;
    struct widest block = widest_line(search->text, block_start, search->block.end);
    if (block.columns < BASE64_LINE + search->ends[0].prefix.bytes.size)
        return block.columns;
    size_t start = block_start > WIDTH_SAMPLE ? block_start - WIDTH_SAMPLE : 0;
    struct widest all = widest_line(search->text, start, search->block.end);
    bool is_cut = all.columns == TERMINAL_WIDTH || (all.lines > 1 && all.columns > BASE64_LINE);
    return is_cut && all.columns != BASE64_LINE + search->ends[0].prefix.bytes.size ? all.columns
                                                                                    : 0;
}

/* One or two of the joints of the reading before may have been in the signed text. */
static bool try_exceptions(struct cbind_search *search, struct cbind_lines_source source,
                           attempt_fn *attempt)
{
    const struct cbind_lines *lines = &search->restorer->lines;
    size_t joints[CBIND_JOINTS_MAX];
    size_t count = lines->joint_count < CBIND_JOINTS_MAX ? lines->joint_count : CBIND_JOINTS_MAX;
    memcpy(joints, lines->joints, sizeof joints);
    for (size_t distance = 0; distance < count; distance++) {
        for (size_t i = 0; i + distance < count && search->restorer->work; i++) {
            source.exceptions[0] = joints[i];
            source.exceptions[1] = joints[i + distance];
            if (attempt(search, source))
                return true;
        }
    }
    return false;
}

static bool try_ends(struct cbind_search *search, struct cbind_lines_source source,
                     bool with_exceptions, attempt_fn *attempt)
{
    for (size_t i = 0; i < search->end_count && search->restorer->work; i++) {
        source.end = search->ends[i];
        if (attempt(search, source) || (with_exceptions && try_exceptions(search, source, attempt)))
            return true;
    }
    return false;
}

static bool try_unjoined(struct cbind_search *search, attempt_fn *attempt)
{
    return try_ends(search, (struct cbind_lines_source){.text = search->text}, false, attempt);
}

static bool try_joins(struct cbind_search *search, bool with_exceptions, attempt_fn *attempt)
{
    static const enum cbind_join joins[] = {CBIND_JOIN_FULL_LINES, CBIND_JOIN_AFTER_DASH,
                                            CBIND_JOIN_HYPHENATED};
    struct cbind_lines_source source = {.text = search->text, .width = cut_width(search)};
    for (size_t i = source.width ? 0 : 1; i < sizeof joins / sizeof joins[0]; i++) {
        source.join = joins[i];
        if (try_ends(search, source, with_exceptions, attempt))
            return true;
    }
    return false;
}

/* ---- Layouts ---- */

struct layouts {
    size_t count;
    struct cbind_layout list[LAYOUTS_MAX];
};

/* Of these steps, and of the breaks before `breaks_end`, those that change the signed form. */
static void list_layouts(struct cbind_search *search, size_t first, unsigned steps,
                         enum cbind_breaks breaks_end, struct layouts *layouts)
{
    bool is_exact = search->target.form == CBIND_FORM_EXACT;
    if (!is_exact)
        steps &= ~(unsigned)(CBIND_LAYOUT_TRIM_START | CBIND_LAYOUT_TRIM_END);
    steps =
        cbind_restorer_try_layout(search->restorer, first, (struct cbind_layout){.steps = steps})
            .steps;
    layouts->count = 0;
    for (enum cbind_breaks breaks = CBIND_BREAKS_KEPT; breaks < breaks_end; breaks++) {
        struct cbind_layout layout = {.breaks = breaks};
        bool folds_away = breaks == CBIND_BREAKS_AT_MOST_TWO || breaks == CBIND_BREAKS_JOINED;
        if (breaks != CBIND_BREAKS_KEPT &&
            ((folds_away && !is_exact) ||
             cbind_restorer_try_layout(search->restorer, first, layout).breaks != breaks))
            continue;
        for (; layout.steps <= steps; layout.steps++) {
            bool lacks_typed =
                (layout.steps & CBIND_LAYOUT_SHORT_DASHES) && !(layout.steps & CBIND_LAYOUT_TYPED);
            if (!(layout.steps & ~steps) && !lacks_typed)
                layouts->list[layouts->count++] = layout;
        }
    }
}

static bool try_layout(struct cbind_search *search, const struct cbind_lines_source *source,
                       size_t first, struct cbind_layout layout)
{
    struct cbind_passage passage = {.source = *source, .first = first, .layout = layout};
    bool is_as_found = !layout.steps && layout.breaks == CBIND_BREAKS_KEPT;
    for (; passage.opening < (is_as_found ? CBIND_OPENINGS : 1); passage.opening++) {
        if (cbind_passage_is_intact(search->restorer, &passage, &search->target)) {
            search->passage = passage;
            return true;
        }
    }
    return false;
}

/* ---- With the "words" label ---- */

struct words_counter {
    struct cbind_words words;
    struct cbind_output output;
    struct cbind_restorer *hash; /* or NULL */
    size_t written;
};

static bool count_words(void *arg, const void *data, size_t size)
{
    struct words_counter *counter = arg;
    counter->written += size;
    return !counter->hash || cbind_restorer_hash(counter->hash, data, size);
}

static void counter_init(struct words_counter *counter, struct cbind_restorer *hash)
{
    counter->words = (struct cbind_words){0};
    counter->hash = hash;
    counter->written = 0;
    cbind_output_init(&counter->output, count_words, counter);
}

/* Feeds the lines from start `first` up to start `end`, and returns the form's size so far. */
static size_t feed_lines(struct words_counter *counter, const struct cbind_lines *lines,
                         size_t first, size_t end)
{
    size_t copy_end = end < lines->count ? cbind_lines_start(lines, end).copy : lines->copy_end;
    cbind_bytes part = cbind_text_part(cbind_buffer_bytes(&lines->copy),
                                       cbind_lines_start(lines, first).copy, copy_end);
    cbind_words_feed(&counter->words, cbind_scanner_best(), part, &counter->output);
    if (end == lines->count)
        cbind_words_finish(&counter->words, &counter->output);
    return counter->written + counter->output.size;
}

static size_t words_size(const struct cbind_lines *lines)
{
    struct words_counter counter;
    counter_init(&counter, NULL);
    return lines->count > 0 ? feed_lines(&counter, lines, 0, lines->count) : 0;
}

static bool has_signed_words(struct cbind_search *search, size_t first)
{
    struct cbind_restorer *restorer = search->restorer;
    const struct cbind_lines *lines = &restorer->lines;
    struct words_counter counter;
    counter_init(&counter, restorer);
    return cbind_spend(&restorer->work, lines->copy_end - cbind_lines_start(lines, first).copy) &&
           cbind_restorer_start_hash(restorer) &&
           feed_lines(&counter, lines, first, lines->count) == search->words->size &&
           cbind_output_flush(&counter.output) &&
           cbind_restorer_hash_is(restorer, (cbind_bytes){0}, search->words->digest);
}

/*
 * A copy counts as intact only if it looks like the signed text. One whose lines are broken or
 * indented otherwise, as in a table, is better called the same words.
 */
static bool restore_form(struct cbind_search *search, const struct cbind_lines_source *source,
                         size_t first)
{
    if (source->join != CBIND_JOIN_NONE)
        return false;
    if (try_layout(search, source, first, (struct cbind_layout){0}))
        return true;
    struct layouts layouts;
    list_layouts(search, first, CBIND_LAYOUT_SPACES | CBIND_LAYOUT_TRIM_END, CBIND_BREAKS_JOINED,
                 &layouts);
    for (size_t i = 1; i < layouts.count; i++)
        if (try_layout(search, source, first, layouts.list[i]))
            return true;
    return false;
}

/*
 * Editors break a line at VT, FF, U+0085, U+2028 and U+2029, and browsers do not. Within a quoted
 * line, or before a `>`, the two would show different quotations.
 */
static bool has_doubtful_break(cbind_bytes text, bool all_quoted)
{
    bool quoted = all_quoted;
    bool has_text = all_quoted;
    bool has_words = false;
    bool after_break = false;
    for (struct cbind_char next; text.size > 0; cbind_bytes_skip(&text, next.size)) {
        next = cbind_char_at(text, 0);
        int32_t code = next.code;
        if (code == '\n') {
            quoted = has_text = all_quoted;
            has_words = after_break = false;
        } else if (cbind_char_is_blank(next)) {
            after_break |= has_text && (code == '\v' || code == '\f' || code == 0x85 ||
                                        code == 0x2028 || code == 0x2029);
        } else if (after_break && (quoted || code == '>')) {
            return true;
        } else {
            has_words |= code != '>';
            quoted |= !has_words;
            has_text = true;
            after_break = false;
        }
    }
    return false;
}

/* The label's size tells the start, but for the gap before the first word. */
static bool try_words_starts(struct cbind_search *search, const struct cbind_lines_source *source,
                             size_t size)
{
    const struct cbind_lines *lines = &search->restorer->lines;
    struct words_counter counter;
    counter_init(&counter, NULL);
    size_t wanted = search->words->size;
    for (size_t first = 0, rest = size;
         first < lines->count && rest + CBIND_WORDS_GAP_MAX >= wanted;
         rest = size - feed_lines(&counter, lines, first, first + 1), first++) {
        if (rest > wanted + CBIND_WORDS_GAP_MAX || !has_signed_words(search, first))
            continue;
        if (restore_form(search, source, first))
            return true;
        cbind_bytes text = cbind_text_part(cbind_buffer_bytes(&lines->copy),
                                           cbind_lines_start(lines, first).copy, lines->copy_end);
        if (has_doubtful_break(text, source->end.prefix.depth > 0))
            continue;
        /* A later start may match too, without a line of marks alone. */
        search->passage = (struct cbind_passage){.source = *source, .first = first};
        cbind_passage_set_words(search->restorer, &search->passage);
    }
    return search->passage.match != CBIND_MATCH_NONE;
}

static bool attempt_words(struct cbind_search *search, struct cbind_lines_source source)
{
    const struct cbind_lines *lines = &search->restorer->lines;
    size_t wanted = search->words->size;
    for (size_t window = wanted + wanted / 2 + WINDOW_MIN;; window *= 2) {
        bool differs = read_last(search, &source, window);
        if (!cbind_spend(&search->restorer->work, lines->copy_end))
            return false;
        size_t size = words_size(lines);
        if (size > wanted + CBIND_WORDS_GAP_MAX || lines->reaches_top)
            return differs && try_words_starts(search, &source, size);
    }
}

void cbind_search_by_words(struct cbind_search *search)
{
    if (!try_unjoined(search, attempt_words) && !try_joins(search, false, attempt_words))
        try_joins(search, true, attempt_words);
}

/* ---- Without it ---- */

/* Leaves most of the work for the guesses. */
static bool read_for_guessing(struct cbind_search *search, struct cbind_lines_source *source)
{
    return read_last(search, source, search->restorer->work / 4) &&
           search->restorer->lines.count > 0;
}

/* The first start behind the block before, or 0. */
static size_t section_start(const struct cbind_search *search)
{
    const struct cbind_lines *lines = &search->restorer->lines;
    size_t first = lines->count;
    while (first > 0 && cbind_lines_start(lines, first - 1).input >= search->previous_block_end)
        first--;
    return first < lines->count ? first : 0;
}

static bool try_starts(struct cbind_search *search, const struct cbind_lines_source *source,
                       struct cbind_layout layout, struct cbind_span starts)
{
    size_t count = search->restorer->lines.count;
    for (size_t first = starts.start; first < starts.end && first < count; first++)
        if (search->restorer->work && try_layout(search, source, first, layout))
            return true;
    return false;
}

static size_t smaller(size_t a, size_t b)
{
    return a < b ? a : b;
}

/* Tries so many starts behind the block before, at the bottom and at the top. */
static bool try_range(struct cbind_search *search, const struct cbind_lines_source *source,
                      struct cbind_layout layout, size_t section, size_t reach)
{
    size_t count = search->restorer->lines.count;
    size_t bottom = count - smaller(reach, count - smaller(count, section + reach));
    return try_starts(search, source, layout, (struct cbind_span){section, section + reach}) ||
           try_starts(search, source, layout, (struct cbind_span){0, smaller(reach, section)}) ||
           try_starts(search, source, layout, (struct cbind_span){bottom, count});
}

static bool try_all_layouts(struct cbind_search *search, struct cbind_lines_source source,
                            size_t reach)
{
    if (!read_for_guessing(search, &source))
        return false;
    size_t section = section_start(search);
    struct layouts layouts;
    list_layouts(search, 0, CBIND_LAYOUT_ALL_STEPS, CBIND_BREAKS_KINDS, &layouts);
    for (size_t i = 0; i < layouts.count; i++)
        if (try_range(search, &source, layouts.list[i], section, reach))
            return true;
    return false;
}

static bool attempt_likely_starts(struct cbind_search *search, struct cbind_lines_source source)
{
    return try_all_layouts(search, source, LIKELY_STARTS);
}

static bool attempt_many_starts(struct cbind_search *search, struct cbind_lines_source source)
{
    return try_all_layouts(search, source, STARTS_MAX);
}

/* Where VERIFY would look, and a text that is empty. */
static bool attempt_as_found(struct cbind_search *search, struct cbind_lines_source source)
{
    if (!read_last(search, &source, search->restorer->work / 2))
        return false;
    size_t section = section_start(search);
    return try_layout(search, &source, section, (struct cbind_layout){0}) ||
           (section > 0 && try_layout(search, &source, 0, (struct cbind_layout){0}));
}

/* For a short text whose blank lines were lost, as in a PDF. */
static bool attempt_paragraphs(struct cbind_search *search, struct cbind_lines_source source)
{
    if (!read_for_guessing(search, &source))
        return false;
    size_t count = search->restorer->lines.count;
    bool is_exact = search->target.form == CBIND_FORM_EXACT;
    for (size_t gaps = 2; gaps < count && gaps <= PARAGRAPH_GAPS; gaps++) {
        struct cbind_layout layout = {.steps = CBIND_LAYOUT_SPACES | CBIND_LAYOUT_TRIM_END};
        for (layout.paragraphs = 1; layout.paragraphs < 1U << gaps; layout.paragraphs++) {
            layout.breaks = CBIND_BREAKS_SINGLE;
            if (try_layout(search, &source, count - 1 - gaps, layout))
                return true;
            layout.breaks = CBIND_BREAKS_JOINED;
            if (is_exact && try_layout(search, &source, count - 1 - gaps, layout))
                return true;
        }
    }
    return false;
}

/*
 * For a text whose line breaks became spaces, as in HTML: it may have been wrapped by an editor,
 * and may end in a greeting with a name below it.
 */
static bool attempt_wrapping(struct cbind_search *search, struct cbind_lines_source source)
{
    static const uint8_t widths[] = {0, 72, 80, 79, 78, 76, 75, 74, 70, 100};
    if (search->target.form != CBIND_FORM_EXACT || !read_for_guessing(search, &source))
        return false;
    size_t section = section_start(search);
    struct layouts layouts;
    list_layouts(search, 0, CBIND_LAYOUT_TYPED, CBIND_BREAKS_KEPT + 1, &layouts);
    for (size_t guess = 0; guess < sizeof widths * (GREETING_WORDS + 1); guess++) {
        for (size_t i = 0; i < layouts.count; i++) {
            struct cbind_layout layout = {.steps = layouts.list[i].steps | CBIND_LAYOUT_SPACES |
                                                   CBIND_LAYOUT_TRIM_END,
                                          .breaks = CBIND_BREAKS_JOINED,
                                          .width = widths[guess / (GREETING_WORDS + 1)],
                                          .last_break = guess % (GREETING_WORDS + 1)};
            if (try_starts(search, &source, layout,
                           (struct cbind_span){section, section + LIKELY_STARTS}))
                return true;
        }
    }
    return false;
}

void cbind_search_by_guessing(struct cbind_search *search)
{
    if (try_unjoined(search, attempt_as_found) || search->words)
        return;
    if (try_unjoined(search, attempt_likely_starts) ||
        try_joins(search, false, attempt_likely_starts) ||
        try_unjoined(search, attempt_many_starts) || try_unjoined(search, attempt_paragraphs) ||
        try_unjoined(search, attempt_wrapping))
        return;
    try_joins(search, true, attempt_likely_starts);
}
