/* Runs whole requests against a fresh key, example.org's s1. */
#ifndef UNIT_OPS_HARNESS_H
#define UNIT_OPS_HARNESS_H

#include <check.h>

#include "ops/ops.h"

/* A literal, NULs and all. */
#define BYTES_OF(literal)                                                                          \
    {                                                                                              \
        (const uint8_t *)(literal), sizeof(literal) - 1                                            \
    }
#define BYTES(literal) ((cbind_bytes)BYTES_OF(literal))
#define BLOCK(payload) CBIND_START_LINE "\n" payload "\n" CBIND_END_LINE "\n"

extern struct op_env env;
extern struct budget budget;
extern cbind_keyring *ring;

/* A case whose fixture makes the above, and checks that the whole budget is given back. */
TCase *harness_case(Suite *suite, const char *name);

/* `line` is a name and parameters, split by `;`. Requests live until harness_forget. */
struct request *prepare(const char *line);
/* Begins, feeds in pieces of `step` bytes and finishes. The outcome is in the request. */
struct request *complete(struct request *request, cbind_bytes text, size_t step);
struct request *run(const char *line, cbind_bytes text);
void harness_forget(void);

/* These assert that the request succeeded. The output also ends in an uncounted NUL. */
cbind_bytes output_of(struct request *request);
const char *text_of(struct request *request);
json_t *field_of(struct request *request, const char *name);
const char *verdict_of(struct request *request);

void assert_fault(const struct request *request, enum fault_code code, const char *words);
void assert_same_bytes(cbind_bytes actual, cbind_bytes expected);
void assert_has(const char *text, const char *part);

Suite *annotate_suite(void);
Suite *async_suite(void);
Suite *charsets_suite(void);
Suite *memory_suite(void);
Suite *requests_suite(void);

#endif
