/* The verbs that take no text. */
#ifndef PROTO_LINE_VERBS_H
#define PROTO_LINE_VERBS_H

#include "proto/line/parser.h"
#include "proto/session_env.h"

struct verb_call {
    struct session_env *env;
    struct request_context *context; /* a verb may replace it */
    struct request_line *command;
    struct fault *fault; /* FAULT_NONE at first */
};

struct verb {
    const char *name; /* lower case */
    const char *summary;
    /* A new reference. NULL with the fault set, or with none when out of memory. */
    json_t *(*run)(struct verb_call *call);
    bool takes_parameters;
    bool closes;
};

/* Ignores case. NULL if there is no such verb. */
const struct verb *verb_find(const char *name, size_t size);
/* Like `run`, but NULL always comes with a fault. */
json_t *verb_run(const struct verb *verb, struct verb_call *call);
/* Says that there is no such verb or operation, and names the nearest. */
void verb_unknown(const char *name, size_t size, struct fault *fault);

#endif
