/* The bytes from a start line on, held until they prove to be a block or are rejected. */
#ifndef LIB_BLOCK_H
#define LIB_BLOCK_H

#include "lib/base64.h"
#include "lib/buffer.h"

struct cbind_region {
    struct cbind_buffer bytes;
    struct cbind_buffer headers; /* of cbind_header */
    size_t line_start;           /* of the line being read, or of the one that ended the region */
    size_t headers_start;
    size_t header_count;
    size_t payload_start; /* 0 while headers may come */
    struct cbind_base64 payload;
    bool ended;
    cbind_rejection reason; /* once ended; none for a block */
    size_t size;            /* once ended; the last line's ending may lie behind it in `bytes` */
    cbind_header header_storage[4];
    uint8_t byte_storage[1024];
};

void cbind_region_init(struct cbind_region *region);
/* Takes a whole line or a piece of one, the start line first. Only its last byte may be an LF. */
bool cbind_region_add(struct cbind_region *region, cbind_bytes piece, const cbind_limits *limits,
                      cbind_error *error);
/* Ends the region at the end of the stream. */
bool cbind_region_finish(struct cbind_region *region, const cbind_limits *limits,
                         cbind_error *error);
/* Sets a block's headers and payload. They are decoded in place, which spoils the block's bytes. */
bool cbind_region_decode(struct cbind_region *region, cbind_segment *segment, cbind_error *error);
/* Frees its memory and makes it ready for the next start line. */
void cbind_region_reset(struct cbind_region *region);

#endif
