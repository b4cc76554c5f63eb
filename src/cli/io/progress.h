/* A progress line on standard error, shown only if that is a terminal. */
#ifndef CLI_IO_PROGRESS_H
#define CLI_IO_PROGRESS_H

#include "cli/io/input.h"

struct progress {
    const char *verb;
    bool enabled;
    bool shown;
    uint64_t due; /* monotonic milliseconds */
};

struct progress progress_begin(const char *verb, const struct input *input);
/* Cheap enough to call after each read. */
void progress_update(struct progress *progress, const struct input *input);
/* Clears the line. */
void progress_end(struct progress *progress);

#endif
