/* Reads a request: its line with the verb and parameters, and a text that ends at a lone dot. */
#ifndef PROTO_LINE_PARSER_H
#define PROTO_LINE_PARSER_H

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

/* Dot-stuffing, as in RFC 5321 section 4.5.2. The input may be cut anywhere. */
enum dots_state { DOTS_LINE_START, DOTS_IN_LINE, DOTS_AFTER_DOT, DOTS_AFTER_DOT_CR, DOTS_ENDED };

/*
 * Takes bytes from `data`, which is not empty, and returns how many. `text` gets the part of the
 * text that they give, perhaps none; it points into `data` or to a constant.
 */
size_t dots_next(enum dots_state *state, const uint8_t *data, size_t size, cbind_bytes *text);

#endif
