/*
 * Where a verb's output goes: standard output, --output or --in-place. Nothing is written there
 * before destination_commit, so an error leaves no partial output, and a file is replaced
 * atomically.
 */
#ifndef CLI_IO_DESTINATION_H
#define CLI_IO_DESTINATION_H

#include "cli/args.h"
#include "cli/io/input.h"
#include "cli/io/print.h"

struct destination;

/* The input must outlive the destination. */
struct destination *destination_open(const struct command *command, const struct input *input,
                                     struct fault *fault);
/* Drops output that was not committed. Accepts NULL. */
void destination_free(struct destination *destination);

/* A cbind_write_fn. After a failure, destination_commit fails too. */
bool destination_write(void *destination, const void *data, size_t size);
/* Why a write failed; NULL if none did. */
const struct fault *destination_fault(const struct destination *destination);
/* Drops what was written, to start again. */
bool destination_reset(struct destination *destination, struct fault *fault);
/* On a terminal, control characters are made visible. */
bool destination_commit(struct destination *destination, struct fault *fault);

/* Declares the output to be ANNOTATE's text format, to be wrapped and coloured on a terminal. */
void destination_has_margins(struct destination *destination, const struct command *command,
                             enum tone verdict);
bool destination_is_stdout(const struct destination *destination);
/* True if the commit will replace the input's file. */
bool destination_replaces_input(const struct destination *destination);

#endif
