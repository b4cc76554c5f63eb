#include "cli/io/spool.h"

#include <fcntl.h>
#include <limits.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "cli/io/files.h"

#define SPOOL_MEMORY_MAX (4 * MIB)

static const char *folder(void)
{
    const char *chosen = secure_getenv("TMPDIR");
    return chosen && *chosen ? chosen : "/tmp";
}

static bool disk_fault(struct fault *fault)
{
    return files_fault(fault, folder(), "keep a temporary file here (TMPDIR picks the folder)");
}

static bool move_to_disk(struct spool *spool, struct fault *fault)
{
    char path[PATH_MAX];
    snprintf(path, sizeof path, "%s/cbind-XXXXXX", folder());
    spool->fd = mkostemp(path, O_CLOEXEC);
    if (spool->fd < 0)
        return disk_fault(fault);
    spool->on_disk = true;
    unlink(path);
    if (!files_write(spool->fd, spool->memory.data, spool->memory.size))
        return disk_fault(fault);
    buffer_release(&spool->memory);
    return true;
}

bool spool_append(struct spool *spool, const void *data, size_t size, struct fault *fault)
{
    if (!spool->on_disk && size > SPOOL_MEMORY_MAX - spool->size && !move_to_disk(spool, fault))
        return false;
    if (spool->on_disk && !files_write(spool->fd, data, size))
        return disk_fault(fault);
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
            return disk_fault(fault);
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
