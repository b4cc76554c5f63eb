/* Searches the lines above a block for the text that its signature covers. */
#ifndef LIB_RECOVER_SEARCH_H
#define LIB_RECOVER_SEARCH_H

#include "lib/cose.h"
#include "lib/recover/passage.h"

enum { CBIND_TEXT_ENDS_MAX = 4 };

struct cbind_search {
    struct cbind_restorer *restorer;
    cbind_bytes text;
    struct cbind_span block;
    size_t previous_block_end; /* or 0 */
    struct cbind_text_end ends[CBIND_TEXT_ENDS_MAX];
    size_t end_count;
    struct cbind_target target;
    const struct cbind_words_label *words; /* or NULL */

    struct cbind_passage passage; /* the result; its match may be none */
};

/* Both stop when restorer->work runs out, or restorer->error is set. */
void cbind_search_by_words(struct cbind_search *search);
/* With a "words" label, which would have found any other layout, it tries only the given one. */
void cbind_search_by_guessing(struct cbind_search *search);

#endif
