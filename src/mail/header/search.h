/* Looks for a signed main part in a message that a list or a gateway may have added to. */
#ifndef MAIL_HEADER_SEARCH_H
#define MAIL_HEADER_SEARCH_H

#include "mail/header/main_part.h"

struct main_match {
    bool is_found;
    bool is_same;            /* it is the message's main part, and all of that */
    bool has_above;          /* other text stands before it, in its part or in an earlier one */
    bool has_behind;         /* other text stands behind it in its part */
    bool is_escaped;         /* it is there once each ">From " at a line's start is "From " */
    const struct part *part; /* of text or HTML, where it was found */
    cbind_bytes text;        /* for MAIN_TEXT, what was signed, in UTF-8 */
    struct buffer room;      /* may hold that text; the caller releases it */
};

/* What all searches in a message of this size may read and digest together, in bytes. */
size_t main_search_allowance(size_t message_size);

/*
 * Only the whole digest makes a match. The view is of the claim's kind, and digested. The search
 * gives up when *allowance is spent, of which an unchanged main part needs nothing.
 */
enum mail_reason main_search(struct main_part *view, const struct main_claim *claim,
                             size_t *allowance, struct main_match *match);

#endif
