/* Label 1 alone: undoes the breaks that Postfix puts in lines of over 998 bytes. */
#ifndef MAIL_LABEL_MEND_H
#define MAIL_LABEL_MEND_H

#include "util/span.h"

/* If there are breaks, *text moves to `mended`, which must be empty. False when out of memory. */
bool mend_lines(cbind_bytes *text, struct buffer *mended);

#endif
