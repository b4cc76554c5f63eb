#include "cli/io/screen.h"

#include <string.h>
#include <unicode/uchar.h>
#include <unicode/utf8.h>

#include "ops/annotate/margin.h"
#include "util/words.h"

#define TAB_STOP 8

struct margin {
    const char *text;
    enum tone tone;
    enum tone line_tone;
};

static const struct margin margins[] = {
    {MARGIN_VERDICT, TONE_PLAIN, TONE_PLAIN}, /* takes the verdict's tone */
    {MARGIN_SIGNED, TONE_GOOD, TONE_PLAIN},         {MARGIN_UNSIGNED, TONE_BAD, TONE_BAD},
    {MARGIN_WORDS, TONE_GOOD, TONE_PLAIN},          {MARGIN_BLOCK, TONE_FAINT, TONE_FAINT},
    {MARGIN_WARNING, TONE_DOUBTFUL, TONE_DOUBTFUL},
};

static const struct margin *find_margin(const uint8_t *text, size_t size)
{
    for (size_t i = 0; size >= MARGIN_SIZE && i < COUNT_OF(margins); i++) {
        if (memcmp(text, margins[i].text, MARGIN_SIZE) == 0)
            return &margins[i];
    }
    return NULL;
}

static bool set_tone(struct screen *screen, struct buffer *shown, enum tone tone)
{
    bool changes = screen->is_colored && tone != screen->tone;
    screen->tone = tone;
    return !changes || buffer_append_string(shown, print_tone(tone));
}

static bool show_margin(struct screen *screen, struct buffer *shown)
{
    const struct margin *margin = screen->margin;
    bool is_verdict = margin == &margins[0];
    screen->column = MARGIN_SIZE;
    return set_tone(screen, shown, is_verdict ? screen->verdict : margin->tone) &&
           buffer_append(shown, margin->text, MARGIN_SIZE) &&
           set_tone(screen, shown, is_verdict ? screen->verdict : margin->line_tone);
}

static bool end_screen_line(struct screen *screen, struct buffer *shown)
{
    return set_tone(screen, shown, TONE_PLAIN) && buffer_append_string(shown, "\n");
}

/* Like wcwidth. When unsure it overestimates, which merely wraps the line early. */
static unsigned display_width(UChar32 code_point, unsigned column)
{
    if (code_point == '\t')
        return TAB_STOP - column % TAB_STOP;
    int width = u_getIntPropertyValue(code_point, UCHAR_EAST_ASIAN_WIDTH);
    return width == U_EA_WIDE || width == U_EA_FULLWIDTH || !u_isdefined(code_point) ? 2 : 1;
}

/*
 * Wraps before the terminal would, and repeats the margin. A line wrapped by the terminal has no
 * margin, so its text could imitate one and pass for signed.
 */
static bool wrap_if_needed(struct screen *screen, struct buffer *shown, UChar32 code_point)
{
    if (!screen->margin || screen->columns < MARGIN_SIZE + TAB_STOP)
        return true;
    if (screen->column + display_width(code_point, screen->column) > screen->columns &&
        !(end_screen_line(screen, shown) && show_margin(screen, shown)))
        return false;
    screen->column += display_width(code_point, screen->column);
    return true;
}

static bool show_escaped(struct screen *screen, struct buffer *shown, const uint8_t *bytes,
                         size_t size)
{
    char escaped[U8_MAX_LENGTH * sizeof "\\xNN"];
    words_escape(escaped, sizeof escaped, bytes, size);
    screen->altered = true;
    bool ok = true;
    for (const char *letter = escaped; ok && *letter; letter++)
        ok = wrap_if_needed(screen, shown, *letter) && buffer_append(shown, letter, 1);
    return ok;
}

static bool show_character(struct screen *screen, struct buffer *shown, const uint8_t *text,
                           size_t size, size_t *taken)
{
    int32_t width = 0;
    UChar32 code_point;
    U8_NEXT(text, width, (int32_t)smaller(size, U8_MAX_LENGTH), code_point);
    *taken += (size_t)width;
    if (code_point == '\n') {
        screen->inside_line = false;
        return end_screen_line(screen, shown);
    }
    /* A lone CR would let a line overwrite itself. */
    bool is_layout = code_point == '\t' || (code_point == '\r' && size > 1 && text[1] == '\n');
    if (code_point < 0 || (words_is_unsafe((uint32_t)code_point) && !is_layout))
        return show_escaped(screen, shown, text, (size_t)width);
    return wrap_if_needed(screen, shown, code_point) && buffer_append(shown, text, (size_t)width);
}

static bool start_screen_line(struct screen *screen, struct buffer *shown, const uint8_t *text,
                              size_t size, size_t *taken)
{
    screen->inside_line = true;
    screen->margin = screen->has_margins ? find_margin(text, size) : NULL;
    if (!screen->margin)
        return true;
    *taken += MARGIN_SIZE;
    return show_margin(screen, shown);
}

bool screen_render(struct screen *screen, struct buffer *shown, const uint8_t *text, size_t size,
                   bool is_last, size_t *taken)
{
    size_t kept_back = is_last ? 0 : MARGIN_SIZE;
    for (*taken = 0; size - *taken > kept_back;) {
        const uint8_t *rest = text + *taken;
        size_t left = size - *taken;
        if (!(screen->inside_line ? show_character(screen, shown, rest, left, taken)
                                  : start_screen_line(screen, shown, rest, left, taken)))
            return false;
    }
    return !is_last || set_tone(screen, shown, TONE_PLAIN);
}
