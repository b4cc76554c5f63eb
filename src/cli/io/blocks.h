/* The blocks that an input already has, found without keys or a daemon. */
#ifndef CLI_IO_BLOCKS_H
#define CLI_IO_BLOCKS_H

#include "cli/io/input.h"

/* Offsets count the text as UTF-8. */
struct found_block {
    const cbind_segment *segment;
    const cbind_signature *signature; /* NULL for an opaque block; its claims are not checked */
    bool is_stale;                    /* a signature that is malformed, or is for another text */
    bool text_follows;                /* more than white space, before the next block */
    uint64_t before;                  /* where the line ends before the block start */
    uint64_t after;                   /* where the line ends behind it end */
};

struct blocks {
    struct found_block *list;
    size_t count;
    uint64_t text_size;
    bool is_decoded; /* the input is not UTF-8, so its offsets differ */

    struct buffer storage;
    cbind_context *crypto;
    cbind_document *document;
};

/* Reads a sized input, and rewinds it. `charset` may be NULL. Release it even after a failure. */
bool blocks_find(struct blocks *blocks, struct input *input, const char *charset,
                 struct fault *fault);
void blocks_release(struct blocks *blocks);

#endif
