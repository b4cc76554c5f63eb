/* The verdict on one message, from its blocks, its header signatures and its further readings. */
#ifndef MAIL_VERIFY_READING_H
#define MAIL_VERIFY_READING_H

#include "mail/verify/text_search.h"

/* Behind the first text part, so many more are looked at for a block. */
#define READING_LATER_PARTS_MAX 4

struct reading {
    /* Whoever opens a reading sets these. */
    struct verification *shared;
    bool decides_verdict; /* its result may become that of the outermost message */
    size_t part_index;    /* of a later text part that it reads, or 0 */
    bool is_rewritten;    /* its author is the one that a signature names, not From */

    enum mail_reason block_reason; /* why no block is to be checked */
    const char *field_signer;      /* the one signer whose header signatures count */
    bool is_cut_short;             /* the search for a main part ran out of its allowance */
    bool is_checked;
    bool has_result;
    const cbind_signature *modified; /* the deciding block, if its text is to be searched for */
    struct text_search *search;
    struct buffer room; /* may hold that search's text */
    struct mail *later_part;
    struct mail *rewritten;
};

/* The steps of mail_verify_begin, _check and _finish, without the contents. */
void reading_begin(struct mail *mail);
bool reading_check(struct mail *mail, cbind_find_key_fn find, const void *find_arg);
void reading_finish(struct mail *mail, cbind_find_key_fn find, const void *find_arg);
void reading_release(struct reading *reading);

#endif
