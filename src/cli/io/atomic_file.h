/*
 * Replaces a file atomically: the data goes to a temporary file in the same directory, which
 * rename(2) then moves into place. SIGHUP, SIGINT, SIGQUIT and SIGTERM remove the temporary file.
 * Only one may be open at a time.
 */
#ifndef CLI_IO_ATOMIC_FILE_H
#define CLI_IO_ATOMIC_FILE_H

#include <sys/stat.h>

#include "util/fault.h"

struct atomic_file {
    const char *name; /* as the user wrote it */
    char *target;     /* with symbolic links followed */
    char *temp_path;  /* NULL unless the temporary file exists */
    int fd;           /* to write to; -1 when closed */
    bool existed;
    struct stat old;
};

/*
 * `old` is the stat of the file at `path`, or NULL if none exists. Close it even after a failure.
 */
bool atomic_file_open(struct atomic_file *file, const char *path, const struct stat *old,
                      struct fault *fault);
/* Refuses if another program changed the old file meanwhile. */
bool atomic_file_commit(struct atomic_file *file, struct fault *fault);
void atomic_file_close(struct atomic_file *file);

#endif
