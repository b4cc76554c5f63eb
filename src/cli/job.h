/* One operation on one input, done here or by a daemon. */
#ifndef CLI_JOB_H
#define CLI_JOB_H

#include "cli/clues.h"
#include "cli/command.h"
#include "cli/input.h"
#include "cli/progress.h"

/* Set the first five members, and zero the rest. */
struct job {
    const struct command *command;
    struct input *input;
    const struct buffer *payload; /* goes before the input, as `payload-size` says; or NULL */
    cbind_write_fn write;         /* NULL for an operation without output */
    void *write_arg;

    size_t payload_sent;
    char payload_size[24];
    struct progress progress;
    struct clues clues;
};

/* The result, a new reference; NULL after a failure, which may leave the output partial. */
json_t *job_run(struct job *job, struct fault *fault);

#endif
