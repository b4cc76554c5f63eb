#include "cli/io/destination.h"

#include <errno.h>
#include <fcntl.h>
#include <stdlib.h>
#include <string.h>
#include <sys/ioctl.h>
#include <unistd.h>

#include "cli/io/atomic_file.h"
#include "cli/io/files.h"
#include "cli/io/screen.h"
#include "cli/options.h"

struct destination {
    const char *name;
    int stream; /* standard output, a device or a pipe; -1 when a file is replaced */
    struct spool spool;
    struct screen screen;
    struct atomic_file file;
    bool replaces_input;
    struct fault fault;
    size_t buffered; /* an operation may write a few bytes at a time */
    uint8_t chunk[CHUNK_SIZE];
};

static bool open_in_place(struct destination *destination, const struct command *command,
                          const struct input *input, struct fault *fault)
{
    if (command_value(command, option_output.name))
        return fault_set(fault, FAULT_BAD_REQUEST, "give --in-place or --output, not both");
    if (input_names_stdin(command->operand) || !S_ISREG(input->status.st_mode))
        return fault_set(fault, FAULT_BAD_REQUEST, "--in-place needs the name of an ordinary file");
    destination->name = command->operand;
    destination->stream = -1;
    destination->replaces_input = true;
    return atomic_file_open(&destination->file, command->operand, &input->status, fault);
}

static bool open_path(struct destination *destination, const char *path, const struct input *input,
                      struct fault *fault)
{
    struct stat old;
    struct stat standard;
    bool exists = stat(path, &old) == 0;
    if (!exists && (errno != ENOENT || !*path))
        return files_fault(fault, path, "write it");
    /* The path is standard output, as /dev/stdout is. Replacing that file would defeat `>>`. */
    if (exists && fstat(STDOUT_FILENO, &standard) == 0 && files_same(&old, &standard))
        return true;
    destination->name = path;
    if (exists && !S_ISREG(old.st_mode)) {
        destination->stream = open(path, O_WRONLY | O_CLOEXEC | O_NOCTTY);
        return destination->stream >= 0 || files_fault(fault, path, "write it");
    }
    destination->stream = -1;
    destination->replaces_input = exists && files_same(&old, &input->status);
    return atomic_file_open(&destination->file, path, exists ? &old : NULL, fault);
}

/*
 * Refuses standard output that is the input file. With `> FILE` the shell has already truncated it,
 * and `>> FILE` makes sense only when the output is just the new block.
 */
static bool check_redirection(const struct command *command, const struct input *input,
                              struct fault *fault)
{
    struct stat standard;
    if (!S_ISREG(input->status.st_mode) || fstat(STDOUT_FILENO, &standard) != 0 ||
        !files_same(&standard, &input->status))
        return true;
    if ((fcntl(STDOUT_FILENO, F_GETFL) & O_APPEND) && command_says(command, "reply", "block"))
        return true;
    return fault_set(fault, FAULT_BAD_REQUEST,
                     "%s: standard output is this same file; to change a file, use --in-place",
                     input->name);
}

struct destination *destination_open(const struct command *command, const struct input *input,
                                     struct fault *fault)
{
    struct destination *destination = calloc(1, sizeof *destination);
    if (!destination) {
        fault_no_memory(fault);
        return NULL;
    }
    destination->name = "standard output";
    destination->stream = STDOUT_FILENO;
    destination->file.fd = -1;
    const char *path = command_value(command, option_output.name);
    bool ok = true;
    if (command_flag(command, option_in_place.name))
        ok = open_in_place(destination, command, input, fault);
    else if (path && strcmp(path, "-") != 0)
        ok = open_path(destination, path, input, fault);
    if (ok && (!destination_is_stdout(destination) || check_redirection(command, input, fault)))
        return destination;
    destination_free(destination);
    return NULL;
}

void destination_free(struct destination *destination)
{
    if (!destination)
        return;
    if (destination->stream > STDERR_FILENO)
        close(destination->stream);
    spool_release(&destination->spool);
    atomic_file_close(&destination->file);
    free(destination);
}

static bool write_unbuffered(struct destination *destination, const void *data, size_t size)
{
    if (destination->stream >= 0)
        return spool_append(&destination->spool, data, size, &destination->fault);
    return files_write(destination->file.fd, data, size) ||
           files_fault(&destination->fault, destination->name, "write it");
}

static bool flush_chunk(struct destination *destination)
{
    size_t size = destination->buffered;
    destination->buffered = 0;
    return size == 0 || write_unbuffered(destination, destination->chunk, size);
}

bool destination_write(void *arg, const void *data, size_t size)
{
    struct destination *destination = arg;
    if (destination_fault(destination))
        return false;
    if (size >= CHUNK_SIZE / 2)
        return flush_chunk(destination) && write_unbuffered(destination, data, size);
    if (size > CHUNK_SIZE - destination->buffered && !flush_chunk(destination))
        return false;
    if (size > 0)
        memcpy(destination->chunk + destination->buffered, data, size);
    destination->buffered += size;
    return true;
}

const struct fault *destination_fault(const struct destination *destination)
{
    return destination->fault.code == FAULT_NONE ? NULL : &destination->fault;
}

bool destination_reset(struct destination *destination, struct fault *fault)
{
    int fd = destination->file.fd;
    destination->buffered = 0;
    spool_release(&destination->spool);
    return fd < 0 || (ftruncate(fd, 0) == 0 && lseek(fd, 0, SEEK_SET) == 0) ||
           files_fault(fault, destination->name, "write it");
}

static bool copy_spool_to_stream(struct destination *destination, struct fault *fault)
{
    bool is_shown = destination->screen.is_colored || isatty(destination->stream);
    struct buffer shown = {0};
    bool ok = true;
    for (uint64_t position = 0; ok && position < destination->spool.size;) {
        const uint8_t *data = destination->chunk;
        size_t size = 0;
        ok =
            spool_read(&destination->spool, position, destination->chunk, CHUNK_SIZE, &size, fault);
        size_t taken = size;
        if (ok && is_shown) {
            bool is_last = position + size == destination->spool.size;
            shown.size = 0;
            ok = screen_render(&destination->screen, &shown, data, size, is_last, &taken) ||
                 fault_no_memory(fault);
            data = shown.data;
            size = shown.size;
        }
        ok = ok && (files_write(destination->stream, data, size) ||
                    files_fault(fault, destination->name, "write it"));
        position += taken;
    }
    buffer_release(&shown);
    return ok;
}

/* If a write to `>> FILE` fails, as on a full disk, removes the part that was appended. */
static void truncate_partial_output(int fd, const struct stat *before, uint64_t most)
{
    struct stat now;
    if (!S_ISREG(before->st_mode) || fstat(fd, &now) != 0 || now.st_size <= before->st_size)
        return;
    bool only_ours_follows =
        (uint64_t)(now.st_size - before->st_size) < most && lseek(fd, 0, SEEK_CUR) == now.st_size;
    if (only_ours_follows && ftruncate(fd, before->st_size) == 0)
        lseek(fd, 0, SEEK_END);
}

static bool commit_stream(struct destination *destination, struct fault *fault)
{
    struct stat before;
    if (fflush(stdout) != 0 || fstat(destination->stream, &before) != 0)
        return files_fault(fault, destination->name, "write it");
    if (!copy_spool_to_stream(destination, fault)) {
        truncate_partial_output(destination->stream, &before, destination->spool.size);
        return false;
    }
    if (destination->screen.altered)
        print_note("some bytes are shown as \\xNN; write to a file or a pipe for the exact ones");
    return true;
}

bool destination_commit(struct destination *destination, struct fault *fault)
{
    if (destination_fault(destination) || !flush_chunk(destination)) {
        *fault = destination->fault;
        return false;
    }
    return destination->stream >= 0 ? commit_stream(destination, fault)
                                    : atomic_file_commit(&destination->file, fault);
}

void destination_has_margins(struct destination *destination, const struct command *command,
                             enum tone verdict)
{
    struct screen *screen = &destination->screen;
    struct winsize window = {0};
    screen->has_margins = true;
    screen->verdict = verdict;
    screen->is_colored =
        destination_is_stdout(destination) && print_wants_color(command, STDOUT_FILENO);
    if (ioctl(destination->stream, TIOCGWINSZ, &window) == 0)
        screen->columns = window.ws_col;
}

bool destination_is_stdout(const struct destination *destination)
{
    return destination->stream == STDOUT_FILENO;
}

bool destination_replaces_input(const struct destination *destination)
{
    return destination->replaces_input;
}
