#include "lib/error.h"

#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>

void cbind_error_set(cbind_error *error, cbind_code code, const char *format, ...)
{
    if (!error)
        return;
    error->code = code;
    va_list arguments;
    va_start(arguments, format);
    vsnprintf(error->message, sizeof error->message, format, arguments);
    va_end(arguments);
}

void *cbind_allocate(size_t size, cbind_error *error)
{
    void *memory = malloc(size);
    if (!memory)
        (void)CBIND_FAIL_MEMORY(error);
    return memory;
}

bool cbind_reserved_check(const void *reserved, size_t size, cbind_error *error)
{
    const uint8_t *bytes = reserved;
    uint8_t set = 0;
    for (size_t i = 0; i < size; i++)
        set |= bytes[i];
    return !set || CBIND_FAIL(error, CBIND_E_ARGUMENT, "a reserved field is not zero");
}

static void default_to(size_t *limit, size_t value)
{
    if (*limit == 0)
        *limit = value;
}

void cbind_limits_resolve(cbind_limits *limits)
{
    default_to(&limits->block, (size_t)16 << 20);
    default_to(&limits->headers, 256);
    default_to(&limits->segments, 10000);
    default_to(&limits->warnings, 10000);
    default_to(&limits->signatures, 16);
    default_to(&limits->combining, 4096);
}

bool cbind_limits_take(cbind_limits *limits, const cbind_limits *given, cbind_error *error)
{
    *limits = given ? *given : (cbind_limits){0};
    cbind_limits_resolve(limits);
    return cbind_reserved_check(limits->reserved, sizeof limits->reserved, error);
}
