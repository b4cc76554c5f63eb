/* The table of charsets. Only src/charset and its tests need more of it than charset.h gives. */
#ifndef CHARSET_TABLE_H
#define CHARSET_TABLE_H

#include "charset/charset.h"

#define CHARSET_COUNT 64
extern const struct charset charsets[];

/* The row that lists a label of mail, or NULL. An empty label is US-ASCII (RFC 2045, 5.2). */
const struct charset *charset_row_of_label(cbind_bytes label);
/* Whether the label is one of the row's `labels`, letter for letter but in any case. */
bool charset_label_is_agreed(const struct charset *row, cbind_bytes label);

/*
 * iconv's name for the `charset` of a text operation, which charset_name_valid accepted. NULL for
 * UTF-8. A name that no row spells is returned itself: these operations take all of `iconv -l`.
 */
const char *charset_resolve(const char *name);

#endif
