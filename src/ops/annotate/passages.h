/* ANNOTATE's walk through a text in which RECOVER found passages. */
#ifndef OPS_ANNOTATE_PASSAGES_H
#define OPS_ANNOTATE_PASSAGES_H

#include "ops/annotate/view.h"

/* Set the first two members, which are borrowed, and zero the rest. */
struct passage_walk {
    const cbind_recovery *recovery;
    cbind_bytes text;

    size_t shown; /* the end of the last passage that was opened */
    size_t run;   /* the next unsigned run */
    size_t badge; /* the next finding whose block is to be shown */
};

/* Opens the next run of text, or writes the next badge. False when nothing is left. */
bool passages_show_next(struct passage_walk *walk, struct view *view);

#endif
