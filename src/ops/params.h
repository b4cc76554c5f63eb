/* A request's parameters: checked one at a time against the table, then kept for the operation. */
#ifndef OPS_PARAMS_H
#define OPS_PARAMS_H

#include "ops/ops.h"

enum param_id {
    P_CHARSET,
    P_SIGNER,
    P_CONTEXT,
    P_MAX_AGE,
    P_ALLOW_OPAQUE,
    P_ALLOW_MAIL,
    P_FORMAT,
    P_KEY,
    P_EXPIRES_IN,
    P_FORM,
    P_HEADER,
    P_ALLOW_UNSIGNED,
    P_REPLY,
    P_PAYLOAD_SIZE,
    P_BLOCK,
    P_COUNT
};

/* The choices, in the table's order. */
enum { FORMAT_TEXT, FORMAT_HTML };
enum { FORM_EXACT, FORM_RELAXED };
enum { REPLY_TEXT, REPLY_BLOCK };

/* What each `struct param` in the table is part of. */
struct param_rule {
    struct param param;
    enum param_id id;
    uint64_t least;                                /* of a number */
    bool (*valid)(const char *value, size_t size); /* of a string */
    const char *expected;                          /* what `valid` accepts, in words */
};

struct param_value {
    bool given;
    uint64_t number; /* also a flag, a choice's place, or a string's size */
    size_t offset;   /* of a string, in params.strings */
};

/* Zero it and give the buffers their budget. */
struct params {
    struct param_value values[P_COUNT];
    struct buffer strings;        /* each ends in a NUL */
    struct buffer header_strings; /* name, NUL, value, NUL, and so on */
    struct buffer header_list;    /* of cbind_header; made by params_close */
    size_t header_count;
};

bool params_set(struct params *params, const struct op *op, cbind_bytes name, cbind_bytes value,
                struct fault *fault);
/* After the last params_set: checks that nothing is missing, and lists the headers. */
bool params_close(struct params *params, const struct op *op, struct fault *fault);
void params_release(struct params *params);

/* A parameter that was not given is NULL, or 0. */
const char *params_string(const struct params *params, enum param_id id);
cbind_bytes params_bytes(const struct params *params, enum param_id id);
const cbind_header *params_headers(const struct params *params);

static inline uint64_t params_number(const struct params *params, enum param_id id)
{
    return params->values[id].number;
}

#endif
