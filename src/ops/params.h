/* A request's parameters: checked one at a time, then kept for the operation. */
#ifndef OPS_PARAMS_H
#define OPS_PARAMS_H

#include "ops/ops.h"

/* The most that one operation may have. */
#define PARAMS_MAX 16

#define PARAMS(...) ((const struct param *const[]){__VA_ARGS__, NULL})
#define CHOICES(...) ((const char *const[]){__VA_ARGS__, NULL})

/* Parameters that several operations take. Only `header` may repeat. */
extern const struct param param_charset, param_key, param_header;

/* The `valid` and `expected` of parameters that differ only in their summary. */
#define A_SIGNER .valid = cbind_signer_valid, .expected = "a DNS name in lower case, as example.org"
#define ANY_UTF8 .valid = param_is_utf8, .expected = "one or more characters in UTF-8"
bool param_is_utf8(const char *value, size_t size);

struct param_value {
    bool given;
    uint64_t number; /* also a flag, a choice's place, or a string's size */
    size_t offset;   /* of a string, in params.strings */
};

/* Zero it, set `op`, and give the buffers their budget. */
struct params {
    const struct op *op;
    struct param_value values[PARAMS_MAX]; /* in the order of op->params */
    struct buffer strings;                 /* each ends in a NUL */
    struct buffer header_strings;          /* name, NUL, value, NUL, and so on */
    struct buffer header_list;             /* of cbind_header; made by params_close */
    size_t header_count;
};

bool params_set(struct params *params, cbind_bytes name, cbind_bytes value, struct fault *fault);
/* After the last params_set: checks that nothing is missing, and lists the headers. */
bool params_close(struct params *params, struct fault *fault);
void params_release(struct params *params);

/* A parameter that was not given, or that the operation does not take, is NULL or 0. */
bool params_given(const struct params *params, const struct param *param);
uint64_t params_number(const struct params *params, const struct param *param);
const char *params_string(const struct params *params, const struct param *param);
cbind_bytes params_bytes(const struct params *params, const struct param *param);
const cbind_header *params_headers(const struct params *params);

#endif
