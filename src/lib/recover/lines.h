/* The lines above a block, in the exact form and without the block's prefix. */
#ifndef LIB_RECOVER_LINES_H
#define LIB_RECOVER_LINES_H

#include "lib/buffer.h"
#include "lib/recover/delimiters.h"

enum { CBIND_JOINTS_MAX = 16 };

/* Which line breaks to take out, since they may have come into the middle of a word. */
enum cbind_join {
    CBIND_JOIN_NONE,
    CBIND_JOIN_AFTER_DASH, /* or after a slash, or before a long dash */
    CBIND_JOIN_HYPHENATED, /* likewise, but a hyphen between letters goes too */
    CBIND_JOIN_FULL_LINES  /* a terminal cuts each line at its width */
};

struct cbind_lines_source {
    cbind_bytes text;
    size_t start; /* of a line */
    struct cbind_text_end end;
    enum cbind_join join;
    size_t width;         /* for CBIND_JOIN_FULL_LINES */
    size_t exceptions[2]; /* joints that are not joined, or that keep their hyphen; or 0 */
};

/* A line that is not blank, where a passage may start. */
struct cbind_line_start {
    uint32_t input;
    uint32_t copy;
};

/* Start it zeroed. It can be filled again and again. */
struct cbind_lines {
    struct cbind_buffer copy;
    struct cbind_buffer starts; /* of struct cbind_line_start */
    size_t count;               /* of starts */
    size_t copy_end;            /* of the last line that is not blank */
    size_t input_end;           /* likewise */
    bool reaches_top;           /* no line further up can be part of this text */
    /* The last line ends in the input at which the source's `join` applied. */
    size_t joints[CBIND_JOINTS_MAX];
    size_t joint_count; /* of all; it may be more */
};

/*
 * Leaves out all up to the last line that cannot be in a passage: one that is quoted less than the
 * block, or has no exact form. Fails with CBIND_E_MEMORY or _INTERNAL.
 */
bool cbind_lines_read(struct cbind_lines *lines, const struct cbind_lines_source *source,
                      size_t combining_limit, cbind_error *error);
void cbind_lines_release(struct cbind_lines *lines);

static inline struct cbind_line_start cbind_lines_start(const struct cbind_lines *lines,
                                                        size_t index)
{
    return ((const struct cbind_line_start *)lines->starts.data)[index];
}

#endif
