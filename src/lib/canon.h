/* The layout of cbind_former, the canonicalizer, for owners that keep one inside an object or on
 * the stack. */
#ifndef LIB_CANON_H
#define LIB_CANON_H

#include "lib/nfc.h"
#include "lib/words.h"

struct cbind_former {
    cbind_form form;
    const struct cbind_scanner *scanner;
    bool closed; /* finished or failed */
    bool after_cr;

    /* For the relaxed form. */
    bool has_words;
    bool in_white;
    size_t line_ends; /* in that white space, counted up to two */
    bool in_quote;    /* the last word's line starts with `>` */

    struct cbind_words words;

    struct cbind_nfc nfc;
    struct cbind_output output;
};

/* `canon` must stay where it is. After a failure there is nothing to release. */
bool cbind_canon_init(cbind_former *canon, cbind_form form, size_t combining_limit,
                      cbind_write_fn write, void *arg, cbind_error *error);
void cbind_canon_release(cbind_former *canon);

#endif
