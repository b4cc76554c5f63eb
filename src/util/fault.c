#include "util/fault.h"

#include <stdarg.h>
#include <stdio.h>
#include <string.h>

#include "util/words.h"

bool fault_set(struct fault *fault, enum fault_code code, const char *format, ...)
{
    char raw[sizeof fault->message];
    va_list arguments;
    va_start(arguments, format);
    vsnprintf(raw, sizeof raw, format, arguments);
    va_end(arguments);
    fault->code = code;
    words_escape_or_cut(fault->message, sizeof fault->message, raw, strlen(raw));
    return false;
}

bool fault_prefix(struct fault *fault, const char *format, ...)
{
    char prefix[sizeof fault->message];
    va_list arguments;
    va_start(arguments, format);
    vsnprintf(prefix, sizeof prefix, format, arguments);
    va_end(arguments);
    return fault_set(fault, fault->code, "%s: %s", prefix, fault->message);
}

static enum fault_code fault_code_from_library(cbind_code code)
{
    switch (code) {
    case CBIND_E_ARGUMENT:
        return FAULT_BAD_REQUEST;
    case CBIND_E_TOO_LARGE:
        return FAULT_TOO_LARGE;
    case CBIND_E_INVALID_UTF8:
        return FAULT_INVALID_UTF8;
    case CBIND_E_UNCLOSED_BLOCK:
        return FAULT_UNCLOSED_BLOCK;
    case CBIND_E_UNSIGNED_TEXT:
        return FAULT_UNSIGNED_TEXT;
    case CBIND_E_KEY:
        return FAULT_NO_KEY;
    case CBIND_E_MEMORY:
        return FAULT_BUSY;
    default:
        return FAULT_INTERNAL;
    }
}

bool fault_from_library(struct fault *fault, const cbind_error *error)
{
    return fault_set(fault, fault_code_from_library(error->code), "%s", error->message);
}

bool fault_no_memory(struct fault *fault)
{
    return fault_set(fault, FAULT_BUSY, "no memory is free for this request; try again later");
}

const char *fault_name(enum fault_code code)
{
    static const char *const names[FAULT_CODE_COUNT] = {
        [FAULT_NONE] = "ok",
        [FAULT_BAD_REQUEST] = "bad-request",
        [FAULT_TOO_LARGE] = "too-large",
        [FAULT_INVALID_UTF8] = "invalid-utf8",
        [FAULT_UNCLOSED_BLOCK] = "unclosed-block",
        [FAULT_UNSIGNED_TEXT] = "unsigned-text",
        [FAULT_NO_KEY] = "no-key",
        [FAULT_NOT_FOUND] = "not-found",
        [FAULT_FORBIDDEN] = "forbidden",
        [FAULT_BUSY] = "busy",
        [FAULT_TIMEOUT] = "timeout",
        [FAULT_INTERNAL] = "internal",
    };
    return names[code];
}
