#include "cli/io/files.h"

#include <errno.h>
#include <poll.h>
#include <string.h>
#include <unistd.h>

static bool may_retry(int fd, short events)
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
    while (got < 0 && may_retry(fd, POLLIN));
    return got;
}

bool files_write(int fd, const void *data, size_t size)
{
    for (size_t done = 0; done < size;) {
        ssize_t written = write(fd, (const char *)data + done, size - done);
        if (written >= 0)
            done += (size_t)written;
        else if (!may_retry(fd, POLLOUT))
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
