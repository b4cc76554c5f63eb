#include "proto/http/query.h"

#include <stdlib.h>
#include <string.h>

#include "util/words.h"

#define CHARSET "charset"

static bool set(struct request *request, struct span name, struct span value, struct fault *fault)
{
    if (request_set(request, name.data, name.size, value.data, value.size))
        return true;
    *fault = *request_fault(request);
    return false;
}

/* evhttp's own decoder would end a value at %00, and let a stray % pass. */
static bool decode(char *word, struct span *decoded)
{
    for (char *plus = word; (plus = strchr(plus, '+'));)
        *plus = ' ';
    *decoded = (struct span){word, strlen(word)};
    return words_percent_decode(word, &decoded->size);
}

static bool apply_pair(char *pair, struct span *charset, struct request *request,
                       struct fault *fault)
{
    struct span name;
    struct span value = {"", 0};
    if (!decode(strsep(&pair, "="), &name))
        return fault_set(fault, FAULT_BAD_REQUEST,
                         "a parameter's name holds a %% without two hex digits");
    if (pair && !decode(pair, &value))
        return fault_set(fault, FAULT_BAD_REQUEST,
                         "%.*s holds a %% without two hex digits: write %% as %%25", (int)name.size,
                         name.data);
    if (words_equal(name.data, name.size, CHARSET))
        charset->data = NULL;
    return set(request, name, value, fault);
}

bool query_apply(const char *query, struct span charset, struct request *request,
                 struct fault *fault)
{
    char *copy = query ? strdup(query) : NULL;
    if (query && !copy)
        return fault_no_memory(fault);
    bool good = true;
    for (char *rest = copy; good && rest;) {
        char *pair = strsep(&rest, "&");
        good = !*pair || apply_pair(pair, &charset, request, fault);
    }
    free(copy);
    return good &&
           (!charset.data || set(request, (struct span){CHARSET, strlen(CHARSET)}, charset, fault));
}
