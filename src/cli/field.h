/*
 * Reads the fields of a JSON result. A result may come from a daemon, so any field can be missing
 * or have the wrong type.
 */
#ifndef CLI_FIELD_H
#define CLI_FIELD_H

#include <jansson.h>

#include "util/buffer.h"
#include "util/fault.h"

/* A string with control characters escaped. One that does not fit ends in "...". */
struct field {
    char text[1024];
};

/* "?" for what is not a string. */
struct field field_from(const json_t *value);
struct field field_text(const json_t *object, const char *name);
/* 0 for what is not a number. */
long long field_number(const json_t *object, const char *name);
/* True if the member is exactly this string. */
bool field_is(const json_t *object, const char *name, const char *expected);
/* False if the member is missing or null. */
bool field_is_set(const json_t *object, const char *name);

/*
 * Adds up to 1 GiB of output to the result as the HTTP API does: as `output`, or as `output_base64`
 * if it is not UTF-8.
 */
bool field_set_output(json_t *result, const struct buffer *output, struct fault *fault);

#endif
