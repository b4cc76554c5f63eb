/* Searches a part's text with cbind_recover, also with the escapes of a mailbox file undone. */
#ifndef MAIL_VERIFY_TEXT_SEARCH_H
#define MAIL_VERIFY_TEXT_SEARCH_H

#include "mail/verify/verification.h"

/* Mailbox formats put ">" before "From " (mboxo), or also before ">From " (mboxrd, RFC 4155). */
enum from_escape { ESCAPE_NONE, ESCAPE_MBOXO, ESCAPE_MBOXRD, ESCAPE_COUNT };

struct search_attempt {
    cbind_bytes text;
    struct buffer room;
    cbind_recovery *recovery; /* NULL if the attempt was not made */
    size_t share;             /* of the budget */
};

struct text_search {
    struct verification *shared;
    struct search_attempt attempts[ESCAPE_COUNT];
};

struct text_finding {
    const cbind_finding *found;
    struct mail_text text; /* `below` starts behind the block */
    uint64_t reasons;      /* what was repaired, other than text above and below */
};

/*
 * Finds the blocks in a text, which must outlive the search. NULL if a limit forbids it or memory
 * runs out, which is noted in `shared`.
 */
struct text_search *text_search_new(struct verification *shared, cbind_bytes text);
/* Checks the signatures and looks for their texts. False when out of memory. */
bool text_search_run(struct text_search *search, cbind_find_key_fn find, const void *find_arg);
/* Accepts NULL. */
void text_search_free(struct text_search *search);

/* One signature for each key that text_search_run may ask for; NULL past them. */
const cbind_signature *text_search_key(const struct text_search *search, size_t index);

/* These follow text_search_run. Findings are in the order of their blocks. */
size_t text_search_count(const struct text_search *search);
struct text_finding text_search_finding(const struct text_search *search, size_t index);

#endif
