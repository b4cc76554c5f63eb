/*
 * Reads a region: the bytes from a start line on, buffered until they turn out to be a block or are
 * rejected (draft sections 4.6.2 and 4.6.3).
 */
#ifndef LIB_BLOCK_H
#define LIB_BLOCK_H

#include "lib/base64.h"
#include "lib/buffer.h"

struct cbind_block_reader {
    struct cbind_buffer bytes;
    struct cbind_buffer headers; /* of cbind_header */
    size_t line_start;           /* of the line being read, or of the one that ended the region */
    size_t headers_start;
    size_t header_count;
    size_t payload_start; /* 0 while headers may come */
    struct cbind_base64 payload;
    bool ended;
    cbind_rejection reason; /* once ended; none for a block */
    size_t size;            /* once ended; `bytes` may also hold the last line's ending */
    cbind_header header_storage[4];
    uint8_t byte_storage[1024];
};

void cbind_block_reader_init(struct cbind_block_reader *reader);
/* Takes a whole line or a piece of one, the start line first. Only its last byte may be an LF. */
bool cbind_block_reader_add(struct cbind_block_reader *reader, cbind_bytes piece,
                            const cbind_limits *limits, cbind_error *error);
/* Ends the region at the end of the stream. */
bool cbind_block_reader_finish(struct cbind_block_reader *reader, const cbind_limits *limits,
                               cbind_error *error);
/* Sets a block's headers and payload. They are decoded in place, which overwrites `bytes`. */
bool cbind_block_reader_decode(struct cbind_block_reader *reader, cbind_segment *segment,
                               cbind_error *error);
/* Frees its memory and makes it ready for the next start line. */
void cbind_block_reader_reset(struct cbind_block_reader *reader);

#endif
