/* Bytes put aside: in memory while they are few, then in a nameless file in TMPDIR. */
#ifndef CLI_IO_SPOOL_H
#define CLI_IO_SPOOL_H

#include "util/buffer.h"
#include "util/fault.h"

/* A zeroed spool is empty. */
struct spool {
    struct buffer memory;
    bool on_disk;
    int fd;
    uint64_t size;
};

bool spool_append(struct spool *spool, const void *data, size_t size, struct fault *fault);
/* *got is 0 at the end. */
bool spool_read(const struct spool *spool, uint64_t position, void *data, size_t capacity,
                size_t *got, struct fault *fault);
/* Leaves it empty. */
void spool_release(struct spool *spool);

#endif
