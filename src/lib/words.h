/* The words form (doc/signature-format.md): the words, their order and their quote depth. */
#ifndef LIB_WORDS_H
#define LIB_WORDS_H

#include "lib/output.h"
#include "lib/scan.h"

/* The most bytes that stand between two words, in a text of CBIND_RECOVER_TEXT_MAX bytes. */
enum { CBIND_WORDS_GAP_MAX = 9 };
enum { CBIND_SOFT_HYPHEN = 0xAD };

enum cbind_char_class {
    CBIND_CHAR_PLAIN,
    CBIND_CHAR_INVISIBLE,
    CBIND_CHAR_WHITE,
    CBIND_CHAR_DASH,
    CBIND_CHAR_FOLDED,
    CBIND_CHAR_UNSPACED /* of a script that has no spaces between words */
};

/* CBIND_UTF8_INVALID is plain. */
enum cbind_char_class cbind_char_class(int32_t character);
/* The ASCII for a character of the class CBIND_CHAR_FOLDED. */
const char *cbind_char_folded(int32_t character);

/* Start it zeroed. */
struct cbind_words {
    size_t depth;      /* of the last word */
    size_t line_depth; /* of the line being read */
    bool past_marks;   /* that line has more than `>` marks and white space */
    bool in_white;
    bool takes_space;  /* white space after the last output would count */
    int32_t last_dash; /* the character before, if it is a dash; else 0 */
    bool maybe_sign;   /* the character before was left out, but before a digit it is a minus */
};

/* Takes whole characters in NFC. CR ends a line as LF does. */
void cbind_words_feed(struct cbind_words *words, const struct cbind_scanner *scanner,
                      cbind_bytes input, struct cbind_output *output);
void cbind_words_finish(struct cbind_words *words, struct cbind_output *output);

#endif
