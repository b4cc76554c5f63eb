/* read(2) and write(2) with retries, errno as a fault, and temporary files. */
#ifndef CLI_IO_FILES_H
#define CLI_IO_FILES_H

#include <stdbool.h>
#include <sys/stat.h>
#include <sys/types.h>

#include "util/buffer.h"
#include "util/fault.h"

/* Large enough to make system calls cheap, and small enough to stay in the processor's cache. */
#define CHUNK_SIZE (128 * KIB)

/*
 * Both retry on EINTR and poll on EAGAIN, since an inherited descriptor may be non-blocking. They
 * set errno on failure.
 */
ssize_t files_read(int fd, void *data, size_t capacity);
bool files_write(int fd, const void *data, size_t size);

bool files_same(const struct stat *a, const struct stat *b);

/* Sets "NAME: cannot ACTION: " and strerror, with a code that fits errno. Returns false. */
bool files_fault(struct fault *fault, const char *name, const char *action);

/*
 * Temporary storage for a stream: memory up to 4 MiB, then an unlinked file in TMPDIR. A zeroed
 * spool is empty.
 */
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
