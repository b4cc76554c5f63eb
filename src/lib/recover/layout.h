/* Undoes what a tool may have done to a text's layout. No word and no quote depth changes. */
#ifndef LIB_RECOVER_LAYOUT_H
#define LIB_RECOVER_LAYOUT_H

#include "lib/buffer.h"

enum {
    CBIND_LAYOUT_SPACES = 1, /* no-break spaces become SP; form feeds and invisibles go */
    CBIND_LAYOUT_TRIM_END = 2,
    CBIND_LAYOUT_TRIM_START = 4,
    CBIND_LAYOUT_TYPED = 8,         /* curly quotes, dashes and ligatures become ASCII */
    CBIND_LAYOUT_SHORT_DASHES = 16, /* with TYPED: each long dash stood for one hyphen less */
    CBIND_LAYOUT_ALL_STEPS = 31
};

/* What becomes of the line ends between two lines that are not blank. */
enum cbind_breaks {
    CBIND_BREAKS_KEPT,
    CBIND_BREAKS_AT_MOST_TWO,
    CBIND_BREAKS_HALVED,
    CBIND_BREAKS_DOUBLED, /* one becomes two */
    CBIND_BREAKS_JOINED,  /* one becomes a space, unless a line is quoted */
    CBIND_BREAKS_SINGLE,  /* all become one */
    CBIND_BREAKS_KINDS
};

struct cbind_layout {
    unsigned steps;
    enum cbind_breaks breaks;
    uint32_t paragraphs; /* bit n puts one blank line in gap n, whatever `breaks` says */
    /* These two turn spaces into line ends. 0 is none. */
    size_t width;      /* wraps lines at so many columns */
    size_t last_break; /* breaks at this space, counted from the end */
};

/*
 * Appends the lines, of which the last is not blank. Returns what changed anything: of its `steps`,
 * and its `breaks` or CBIND_BREAKS_KEPT. A failure shows in `out->failed`.
 */
struct cbind_layout cbind_layout_apply(struct cbind_layout layout, cbind_bytes lines,
                                       struct cbind_buffer *out);
/* The cbind_repair bits for such changes. */
unsigned cbind_layout_repairs(struct cbind_layout changes);

#endif
