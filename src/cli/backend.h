/* One operation on one input, done here or by a daemon. */
#ifndef CLI_BACKEND_H
#define CLI_BACKEND_H

#include "cli/args.h"
#include "cli/io/input.h"
#include "cli/io/progress.h"
#include "cli/io/sniff.h"

/* A request announces its size, so text from a pipe is put aside until it ends. */
#define BACKEND_PIPED_MAX (256 * MIB)

struct local;

/* Bytes of an input, from `start` up to but not including `end`. */
struct byte_range {
    uint64_t start;
    uint64_t end;
};

/* Set the first group of members, and zero the rest. */
struct backend_call {
    const struct command *command;
    struct input *input;
    const struct buffer *payload; /* goes before the input, as `payload-size` says; or NULL */
    cbind_write_fn write;         /* NULL for an operation without output */
    void *write_arg;
    bool guesses_forms;  /* see request_expect_forms */
    struct local *local; /* open already, so that keys are read once for many calls; or NULL */
    const struct byte_range *omitted; /* in order: parts of a sized input that are left out */
    size_t omitted_count;

    size_t omitted_passed;
    size_t payload_sent;
    char payload_size[24];
    struct progress progress;
    struct sniff sniff;
    bool input_refused; /* the operation ran here, and the fault is about the input */
};

/* Whether --connect is given. */
bool backend_is_remote(const struct command *command);
/* Refuses options that do not fit that choice, and signing with neither a key nor a daemon. */
bool backend_check_options(const struct command *command, struct fault *fault);

/* The result, a new reference; NULL after a failure, which may leave the output partial. */
json_t *backend_run(struct backend_call *call, struct fault *fault);

#endif
