/* The error that every layer above the library reports: a protocol code and a message. */
#ifndef UTIL_FAULT_H
#define UTIL_FAULT_H

#include <stdbool.h>

#include "lib/cbind.h"
#include "util/macros.h"

enum fault_code {
    FAULT_NONE,
    FAULT_BAD_REQUEST,
    FAULT_TOO_LARGE,
    FAULT_INVALID_UTF8,
    FAULT_UNCLOSED_BLOCK,
    FAULT_UNSIGNED_TEXT,
    FAULT_NO_KEY,
    FAULT_NOT_FOUND,
    FAULT_FORBIDDEN,
    FAULT_BUSY,
    FAULT_TIMEOUT,
    FAULT_INTERNAL,
    FAULT_CODE_COUNT
};

struct fault {
    enum fault_code code;
    char message[1024]; /* valid UTF-8 without control or bidi characters */
};

/*
 * These return false, so that `return fault_set(...)` ends a failing function. Bytes that are not
 * safe to show become \xNN, and a message too long for its field ends in "...".
 */
bool fault_set(struct fault *fault, enum fault_code code, const char *format, ...)
    PRINTF_LIKE(3, 4);
/* Puts the formatted text and ": " before the message. */
bool fault_prefix(struct fault *fault, const char *format, ...) PRINTF_LIKE(2, 3);
bool fault_from_library(struct fault *fault, const cbind_error *error);
/* The budget is spent or malloc failed: FAULT_BUSY, since trying later may work. */
bool fault_no_memory(struct fault *fault);

/* As on the wire: "bad-request". */
const char *fault_name(enum fault_code code);

#endif
