/*
 * Builds JSON without a check at each step. Both functions take over both of their values, and
 * return NULL if either is NULL or memory runs out, so one failure makes the whole result NULL.
 */
#ifndef UTIL_JSON_H
#define UTIL_JSON_H

#include <jansson.h>

static inline json_t *with_member(json_t *object, const char *name, json_t *value)
{
    if (json_object_set_new(object, name, value) == 0)
        return object;
    json_decref(object);
    return NULL;
}

static inline json_t *with_element(json_t *array, json_t *value)
{
    if (json_array_append_new(array, value) == 0)
        return array;
    json_decref(array);
    return NULL;
}

#endif
