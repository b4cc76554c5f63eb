/* A request line: its verb, its framing and its parameters. */
#ifndef PROTO_LINE_REQUEST_LINE_H
#define PROTO_LINE_REQUEST_LINE_H

#include "util/fault.h"

/* Points into the line, which has no line end. */
struct request_line {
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
bool request_line_open(struct request_line *command, char *line, size_t size);

/* Reads `size=N` from among the parameters. A failure leaves the framing unknown. */
bool request_line_framing(const struct request_line *command, bool *counted, uint64_t *size,
                          struct fault *fault);

/*
 * Gives the next parameter other than `size`, with its value decoded in place. False at the end,
 * and also for an ill-formed one, which sets the fault.
 */
bool request_line_next(struct request_line *command, struct parameter *parameter,
                       struct fault *fault);

#endif
