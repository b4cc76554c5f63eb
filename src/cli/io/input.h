/* The text that a verb reads: a file or standard input. Faults name it. */
#ifndef CLI_IO_INPUT_H
#define CLI_IO_INPUT_H

#include <sys/stat.h>

#include "cli/io/files.h"

struct input {
    const char *name; /* for messages */
    int fd;
    struct stat status; /* when it was opened */
    bool sized;         /* its size is known, and it can be read again */
    uint64_t size;
    uint64_t position;
    off_t start; /* standard input may begin inside a file */
    bool spooled;
    struct spool spool;
    size_t keep_limit; /* see input_keep */
};

/* NULL or "-" is standard input. The path must outlive the input. Close it even after a failure. */
bool input_open(struct input *input, const char *path, struct fault *fault);
/* A sized input that takes over the bytes, and leaves the buffer empty. */
void input_from_buffer(struct input *input, const char *name, struct buffer *bytes);
void input_close(struct input *input);
bool input_names_stdin(const char *path);

/* *got is 0 at the end. A sized input fails if it turns out to have another size. */
bool input_read(struct input *input, void *data, size_t capacity, size_t *got, struct fault *fault);
/* Appends all the rest. More than `limit` bytes is FAULT_TOO_LARGE. */
bool input_read_all(struct input *input, size_t limit, struct buffer *bytes, struct fault *fault);

/* Makes the size of an unread input known. A pipe is spooled for that, up to `limit` bytes. */
bool input_measure(struct input *input, uint64_t limit, struct fault *fault);
/* Goes to a position in a sized input. */
void input_seek(struct input *input, uint64_t position);

/* Makes an unread input without a size stay in memory as it is read, up to `limit` bytes. */
void input_keep(struct input *input, size_t limit);
/* Goes back to the start of an input that was read to its end. False unless it is sized or kept. */
bool input_rewind(struct input *input);

#endif
