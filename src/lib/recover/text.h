/* Characters, lines and quote marks in a text that need not be UTF-8. */
#ifndef LIB_RECOVER_TEXT_H
#define LIB_RECOVER_TEXT_H

#include "lib/utf8.h"
#include "lib/words.h"

enum { CBIND_EN_DASH = 0x2013, CBIND_EM_DASH = 0x2014 };

/* Offsets in the input. */
struct cbind_span {
    size_t start;
    size_t end;
};

struct cbind_char {
    int32_t code;
    size_t size;
    enum cbind_char_class class;
};

static inline cbind_bytes cbind_text_part(cbind_bytes text, size_t start, size_t end)
{
    return (cbind_bytes){text.data + start, end - start};
}

static inline bool cbind_is_line_end(int32_t code)
{
    return code == '\n' || code == '\r';
}

static inline bool cbind_char_is_blank(struct cbind_char character)
{
    return character.class == CBIND_CHAR_WHITE || character.class == CBIND_CHAR_INVISIBLE;
}

/* Past either end of the text, these give a plain character of size 0. */
struct cbind_char cbind_char_at(cbind_bytes text, size_t at);
struct cbind_char cbind_char_before(cbind_bytes text, size_t at);
/* What was typed where typesetting shows this character, or NULL if it is not typographic. */
const char *cbind_char_typed(struct cbind_char character);

/* Lines end at LF, CR LF or CR. A line's end is where its ending starts. */
size_t cbind_text_line_start(cbind_bytes text, size_t at);
size_t cbind_text_line_end(cbind_bytes text, size_t at);
size_t cbind_text_next_line(cbind_bytes text, size_t line_end);
/* As a terminal shows the line. */
size_t cbind_text_columns(cbind_bytes line);

/* The white space and `>` marks at the start of a line. */
struct cbind_prefix {
    cbind_bytes bytes;
    size_t depth;
    size_t indent_start; /* in `bytes`: only spaces follow */
};

/* Stops at the end of the line. */
struct cbind_prefix cbind_prefix_of(cbind_bytes line);
/* The line without as much of the prefix as it has. */
cbind_bytes cbind_prefix_remove(struct cbind_prefix prefix, cbind_bytes line);
/* Whether each line has nothing but white space, and at most `depth` marks. */
bool cbind_text_is_blank(cbind_bytes lines, size_t depth);

/* Takes `cost` off *work. False, with none left, if it does not suffice. */
static inline bool cbind_spend(size_t *work, size_t cost)
{
    bool enough = cost < *work;
    *work = enough ? *work - cost : 0;
    return enough;
}

#endif
