/* Output for people, in which a stranger's text can only be text. */
#ifndef OPS_ANNOTATE_ESCAPE_H
#define OPS_ANNOTATE_ESCAPE_H

#include "lib/cbind.h"
#include "util/buffer.h"

struct page {
    struct buffer *out;
    bool html;
    bool failed; /* the buffer refused: the calls below do nothing more */
};

/* Our own words and markup, as they are. */
void page_put(struct page *page, const char *string);
void page_number(struct page *page, uint64_t number);

/* Foreign text within a line. Controls, hidden characters and stray bytes are spelled out. */
void page_show_string(struct page *page, const char *string);

/*
 * The same with `line_break`, unless that is NULL, for each LF, CR LF or CR. Stops between
 * characters once it has taken `enough` bytes, and returns how many it took.
 */
size_t page_show_lines(struct page *page, cbind_bytes text, size_t enough, const char *line_break);

#endif
