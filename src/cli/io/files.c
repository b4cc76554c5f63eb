#include "cli/io/files.h"

#include <errno.h>
#include <fcntl.h>
#include <limits.h>
#include <poll.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

static bool should_retry_io(int fd, short events)
{
    if (errno != EAGAIN)
        return errno == EINTR;
    struct pollfd watched = {.fd = fd, .events = events};
    return poll(&watched, 1, -1) >= 0 || errno == EINTR;
}

ssize_t files_read(int fd, void *data, size_t capacity)
{
    ssize_t got;
    do
        got = read(fd, data, capacity);
    while (got < 0 && should_retry_io(fd, POLLIN));
    return got;
}

bool files_write(int fd, const void *data, size_t size)
{
    for (size_t done = 0; done < size;) {
        ssize_t written = write(fd, (const char *)data + done, size - done);
        if (written >= 0)
            done += (size_t)written;
        else if (!should_retry_io(fd, POLLOUT))
            return false;
    }
    return true;
}

bool files_same(const struct stat *a, const struct stat *b)
{
    return a->st_dev == b->st_dev && a->st_ino == b->st_ino;
}

bool files_fault(struct fault *fault, const char *name, const char *action)
{
    enum fault_code code = FAULT_INTERNAL;
    if (errno == ENOENT)
        code = FAULT_NOT_FOUND;
    else if (errno == EACCES || errno == EPERM)
        code = FAULT_FORBIDDEN;
    return fault_set(fault, code, "%s: cannot %s: %s", name, action, strerror(errno));
}

#define SPOOL_MEMORY_MAX (4 * MIB)

static const char *temp_directory(void)
{
    const char *chosen = secure_getenv("TMPDIR");
    return chosen && *chosen ? chosen : "/tmp";
}

static bool temp_file_fault(struct fault *fault)
{
    return files_fault(fault, temp_directory(),
                       "keep a temporary file here (TMPDIR picks the directory)");
}

static bool move_to_disk(struct spool *spool, struct fault *fault)
{
    char path[PATH_MAX];
    snprintf(path, sizeof path, "%s/cbind-XXXXXX", temp_directory());
    spool->fd = mkostemp(path, O_CLOEXEC);
    if (spool->fd < 0)
        return temp_file_fault(fault);
    spool->on_disk = true;
    unlink(path);
    if (!files_write(spool->fd, spool->memory.data, spool->memory.size))
        return temp_file_fault(fault);
    buffer_release(&spool->memory);
    return true;
}

bool spool_append(struct spool *spool, const void *data, size_t size, struct fault *fault)
{
    if (!spool->on_disk && size > SPOOL_MEMORY_MAX - spool->size && !move_to_disk(spool, fault))
        return false;
    if (spool->on_disk && !files_write(spool->fd, data, size))
        return temp_file_fault(fault);
    if (!spool->on_disk && !buffer_append(&spool->memory, data, size))
        return fault_no_memory(fault);
    spool->size += size;
    return true;
}

bool spool_read(const struct spool *spool, uint64_t position, void *data, size_t capacity,
                size_t *got, struct fault *fault)
{
    *got = 0;
    if (position >= spool->size)
        return true;
    if (spool->on_disk) {
        ssize_t count = pread(spool->fd, data, capacity, (off_t)position);
        if (count <= 0)
            return temp_file_fault(fault);
        *got = (size_t)count;
    } else {
        *got = smaller(capacity, (size_t)(spool->size - position));
        memcpy(data, spool->memory.data + position, *got);
    }
    return true;
}

void spool_release(struct spool *spool)
{
    if (spool->on_disk)
        close(spool->fd);
    buffer_release(&spool->memory);
    *spool = (struct spool){0};
}
