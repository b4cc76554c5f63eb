/*
 * Prepares output for a terminal. Control characters are escaped, so that a text cannot move the
 * cursor or send escape sequences.
 */
#ifndef CLI_IO_SCREEN_H
#define CLI_IO_SCREEN_H

#include "cli/io/print.h"
#include "util/buffer.h"

struct margin;

/* A zeroed screen only escapes: it neither wraps nor colours. */
struct screen {
    bool has_margins; /* ANNOTATE's text format; the next three apply only then */
    bool is_colored;
    enum tone verdict;
    unsigned columns; /* where to wrap; 0 for no wrapping */

    const struct margin *margin; /* of the present line; NULL if it has none */
    bool inside_line;
    unsigned column;
    enum tone tone;
    bool altered; /* something was escaped */
};

/*
 * Appends the text to `shown`, with \xNN for control and bidi characters and for bytes that are not
 * UTF-8. Tabs and line ends stay. Unless `is_last`, it leaves a few bytes for the next call: *taken
 * says how far it came. False when out of memory.
 */
bool screen_render(struct screen *screen, struct buffer *shown, const uint8_t *text, size_t size,
                   bool is_last, size_t *taken);

#endif
