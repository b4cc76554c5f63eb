#include "cli/io/input.h"

#include <fcntl.h>
#include <inttypes.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "cli/io/files.h"
#include "cli/io/print.h"

bool input_names_stdin(const char *path)
{
    return !path || strcmp(path, "-") == 0;
}

bool input_open(struct input *input, const char *path, struct fault *fault)
{
    *input = (struct input){.name = "standard input", .fd = STDIN_FILENO};
    if (!input_names_stdin(path)) {
        input->name = path;
        input->fd = open(path, O_RDONLY | O_CLOEXEC | O_NOCTTY);
    }
    if (input->fd < 0 || fstat(input->fd, &input->status) != 0)
        return files_fault(fault, input->name, "open it");
    if (S_ISDIR(input->status.st_mode))
        return fault_set(fault, FAULT_BAD_REQUEST, "%s: this is a folder, not a file", input->name);
    if (!path && isatty(input->fd) && isatty(STDERR_FILENO))
        print_note("reading the text from the terminal; end it with Ctrl-D");

    /* Files in /proc and /sys report a size of 0 or one page, so a small size is not trusted. */
    input->start = S_ISREG(input->status.st_mode) ? lseek(input->fd, 0, SEEK_CUR) : -1;
    input->sized = input->start >= 0 && input->status.st_size - input->start > (off_t)CHUNK_SIZE;
    if (input->sized)
        input->size = (uint64_t)(input->status.st_size - input->start);
    return true;
}

void input_from_buffer(struct input *input, const char *name, struct buffer *bytes)
{
    *input = (struct input){.name = name,
                            .fd = -1,
                            .sized = true,
                            .size = bytes->size,
                            .spooled = true,
                            .spool = {.memory = *bytes, .size = bytes->size}};
    *bytes = (struct buffer){0};
}

void input_close(struct input *input)
{
    if (input->fd > STDERR_FILENO)
        close(input->fd);
    input->fd = -1;
    spool_release(&input->spool);
}

static bool read_from_fd(struct input *input, void *data, size_t capacity, size_t *got,
                         struct fault *fault)
{
    ssize_t count = files_read(input->fd, data, capacity);
    if (count < 0)
        return files_fault(fault, input->name, "read it");
    *got = (size_t)count;
    uint64_t reached = input->position + *got;
    if (input->sized && (*got == 0 ? reached != input->size : reached > input->size))
        return fault_set(fault, FAULT_BUSY, "%s: it changed while it was read", input->name);
    return true;
}

/* Never on disk: a full TMPDIR must not fail work that needs only one reading. */
static void keep_in_memory(struct input *input, const void *data, size_t size)
{
    struct spool *spool = &input->spool;
    if (size <= input->keep_limit - spool->size && buffer_append(&spool->memory, data, size)) {
        spool->size += size;
        return;
    }
    spool_release(spool);
    input->keep_limit = 0;
}

bool input_read(struct input *input, void *data, size_t capacity, size_t *got, struct fault *fault)
{
    *got = 0;
    bool ok = input->spooled
                  ? spool_read(&input->spool, input->position, data, capacity, got, fault)
                  : read_from_fd(input, data, capacity, got, fault);
    input->position += *got;
    if (input->keep_limit > 0 && *got > 0)
        keep_in_memory(input, data, *got);
    return ok;
}

static bool input_too_large(const struct input *input, uint64_t limit, struct fault *fault)
{
    return fault_set(fault, FAULT_TOO_LARGE, "%s: it is larger than the limit of %" PRIu64 " bytes",
                     input->name, limit);
}

bool input_read_all(struct input *input, size_t limit, struct buffer *bytes, struct fault *fault)
{
    size_t before = bytes->size;
    size_t got = 0;
    do {
        if (!buffer_reserve(bytes, CHUNK_SIZE))
            return fault_no_memory(fault);
        if (!input_read(input, bytes->data + bytes->size, CHUNK_SIZE, &got, fault))
            return false;
        bytes->size += got;
        if (bytes->size - before > limit)
            return input_too_large(input, limit, fault);
    } while (got > 0);
    return true;
}

static void read_from_spool(struct input *input)
{
    input->sized = input->spooled = true;
    input->size = input->spool.size;
    input->position = 0;
    input->keep_limit = 0;
}

bool input_measure(struct input *input, uint64_t limit, struct fault *fault)
{
    if (input->sized)
        return true;
    input->keep_limit = 0;
    uint8_t chunk[CHUNK_SIZE];
    size_t got = 0;
    do {
        if (!input_read(input, chunk, sizeof chunk, &got, fault))
            return false;
        if (input->position > limit)
            return input_too_large(input, limit, fault);
        if (!spool_append(&input->spool, chunk, got, fault))
            return false;
    } while (got > 0);
    read_from_spool(input);
    return true;
}

void input_seek(struct input *input, uint64_t position)
{
    input->position = position;
    /* If lseek fails, later reads will not add up to the size, and read_from_fd reports that. */
    if (!input->spooled)
        lseek(input->fd, input->start + (off_t)position, SEEK_SET);
}

void input_keep(struct input *input, size_t limit)
{
    input->keep_limit = input->sized ? 0 : limit;
}

bool input_rewind(struct input *input)
{
    if (input->keep_limit > 0)
        read_from_spool(input);
    else if (input->sized)
        input_seek(input, 0);
    return input->sized;
}
