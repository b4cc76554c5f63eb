/*
 * Names that files of the library share start with cbind_ like the public ones, so that the static
 * archive cannot clash with a program's own. The shared object hides them.
 */
#ifndef LIB_ERROR_H
#define LIB_ERROR_H

#include "lib/cbind.h"

/* `error` may be NULL. */
void cbind_error_set(cbind_error *error, cbind_code code, const char *format, ...)
    __attribute__((format(printf, 3, 4)));

/* These set the error and are false, so that a caller can return them. */
#define CBIND_FAIL(error, ...) (cbind_error_set(error, __VA_ARGS__), false)
#define CBIND_FAIL_MEMORY(error) CBIND_FAIL(error, CBIND_E_MEMORY, "out of memory")
#define CBIND_FAIL_STOPPED(error) CBIND_FAIL(error, CBIND_E_STOPPED, "stopped by a callback")
#define CBIND_FAIL_OPENSSL(error, job) CBIND_FAIL(error, CBIND_E_INTERNAL, "OpenSSL cannot " job)

/* Like malloc, but sets the error. */
void *cbind_allocate(size_t size, cbind_error *error);

/* Refuses options whose reserved bytes are set: they were meant for a later release. */
bool cbind_reserved_check(const void *reserved, size_t size, cbind_error *error);

/* Copies `given`, which may be NULL, and fills in the defaults. */
bool cbind_limits_take(cbind_limits *limits, const cbind_limits *given, cbind_error *error);

#endif
