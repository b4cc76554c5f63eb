/* A request line: its verb, its framing and its parameters. */
#ifndef PROTO_LINE_COMMAND_H
#define PROTO_LINE_COMMAND_H

#include "util/fault.h"

/* Points into the line, which has no line end. */
struct command {
    const char *verb;
    size_t verb_size;
    char *next;
    char *end;
};

struct parameter {
    const char *name;
    size_t name_size;
    char *value;
    size_t value_size;
};

/* False for a blank line. */
bool command_open(struct command *command, char *line, size_t size);

/* Reads `size=N` from among the parameters. A failure leaves the framing unknown. */
bool command_framing(const struct command *command, bool *counted, uint64_t *size,
                     struct fault *fault);

/*
 * Gives the next parameter other than `size`, with its value decoded in place. False at the end,
 * and also for an ill-formed one, which sets the fault.
 */
bool command_next(struct command *command, struct parameter *parameter, struct fault *fault);

#endif
