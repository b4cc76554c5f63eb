/*
 * A file that takes another's place in one step. It grows under a hidden name beside its target,
 * and a signal that ends the command removes it. There can be one at a time.
 */
#ifndef CLI_IO_ATOMIC_FILE_H
#define CLI_IO_ATOMIC_FILE_H

#include <sys/stat.h>

#include "util/fault.h"

struct atomic_file {
    const char *name; /* as the user wrote it */
    char *target;     /* with symbolic links followed */
    char *temp_path;  /* NULL unless that file exists */
    int fd;           /* to write to; -1 when closed */
    bool existed;
    struct stat old;
};

/* `old` describes the file at `path`, or is NULL if there is none. Close it even after a failure.
 */
bool atomic_file_open(struct atomic_file *file, const char *path, const struct stat *old,
                      struct fault *fault);
/* Refuses if another program changed the old file meanwhile. */
bool atomic_file_commit(struct atomic_file *file, struct fault *fault);
void atomic_file_close(struct atomic_file *file);

#endif
