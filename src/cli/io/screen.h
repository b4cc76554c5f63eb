/* Output bytes on their way to a terminal, which they must not be able to steer. */
#ifndef CLI_IO_SCREEN_H
#define CLI_IO_SCREEN_H

#include "cli/io/print.h"
#include "util/buffer.h"

struct margin;

/* Zeroed, it only escapes. */
struct screen {
    bool has_margins; /* the text is ANNOTATE's; only then do the next three count */
    bool is_colored;
    enum tone verdict;
    unsigned columns; /* where to wrap; 0 is nowhere */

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
