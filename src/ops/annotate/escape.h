/* Output for people, in which a stranger's text can only be text. */
#ifndef OPS_ANNOTATE_ESCAPE_H
#define OPS_ANNOTATE_ESCAPE_H

#include "lib/cbind.h"
#include "util/buffer.h"

/* Of an element that is there only to be copied. view.css keeps it out of sight. */
#define SOURCE_ATTRIBUTES "class=\"cbind-source\" aria-hidden=\"true\""

struct writer {
    struct buffer *out;
    bool html;
    bool keeps_characters; /* HTML: one that is spelled out follows as itself, to be copied */
    bool failed;           /* the buffer refused: the calls below do nothing more */
};

/* Our own words and markup, as they are. */
void writer_put(struct writer *writer, const char *string);
void writer_put_number(struct writer *writer, uint64_t number);

/* Foreign text within a line. Controls, hidden characters and stray bytes are spelled out. */
void writer_escape_string(struct writer *writer, const char *string);

/*
 * The same with `line_break`, unless that is NULL, for each LF, CR LF or CR. Stops between
 * characters once it has taken `enough` bytes, and returns how many it took.
 */
size_t writer_escape_lines(struct writer *writer, cbind_bytes text, size_t enough,
                           const char *line_break);

#endif
