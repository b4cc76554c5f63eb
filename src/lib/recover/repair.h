/*
 * Reads a signature block from a region whose lines were joined, wrapped or typeset. Only layout is
 * passed over: any other text in the region is signed, reported as foreign, or makes it malformed.
 */
#ifndef LIB_RECOVER_REPAIR_H
#define LIB_RECOVER_REPAIR_H

#include "lib/buffer.h"
#include "lib/recover/delimiters.h"

/* Set the first two members, and zero the rest. */
struct cbind_block_repair {
    cbind_bytes text;
    struct cbind_region region;

    bool is_signature;
    bool is_readable;
    struct cbind_span foreign; /* what is no part of the block, such as a page's footer; or empty */
    struct cbind_buffer ascii; /* the rest of the region's inside, without prefixes or typography */
    struct cbind_span extra;   /* in `ascii`: the headers behind Type and Signer */
    size_t payload_start;      /* likewise */
    struct cbind_buffer payload;
    cbind_bytes signer; /* these two are in the payload */
    cbind_bytes key;
};

/* Sets the second group. It looks for foreign lines while *work lasts. False when out of memory. */
bool cbind_repair_read(struct cbind_block_repair *repair, size_t *work);
/* Declares a part of `extra` foreign. */
void cbind_repair_set_foreign(struct cbind_block_repair *repair, struct cbind_span in_ascii);
/* Appends the block, with these header lines behind Type and Signer. */
bool cbind_repair_write(const struct cbind_block_repair *repair, cbind_bytes extra_headers,
                        struct cbind_buffer *block);
/* The cbind_repair bits for the way from the region to that block. */
unsigned cbind_repair_list(const struct cbind_block_repair *repair, cbind_bytes block);
void cbind_repair_release(struct cbind_block_repair *repair);

#endif
