/*
 * The header fields of a message as bytes, for filters that must pass on even a header that
 * mime/header.h refuses.
 */
#ifndef CLI_MTA_RAW_FIELD_H
#define CLI_MTA_RAW_FIELD_H

#include "util/span.h"

struct raw_field {
    cbind_bytes whole; /* with its folds and last line end */
    cbind_bytes name;  /* without blanks behind it; all the first line, if that has no colon */
    cbind_bytes value; /* all behind the colon */
};

/* Takes a field off the front. False at the blank line, which stays in `rest`, or at the end. */
bool raw_field_next(cbind_bytes *rest, struct raw_field *field);
/* Whether some reader would find a Content-Binding-Result field in it. */
bool raw_field_holds_result(const struct raw_field *field);

#endif
