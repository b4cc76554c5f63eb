/* The paths that are served: POST for each operation, and GET for the resources. */
#ifndef PROTO_HTTP_ROUTES_H
#define PROTO_HTTP_ROUTES_H

#include "proto/http/response.h"
#include "proto/session_env.h"

#define ROUTES_OPERATION_PREFIX "/v1/"

struct resource {
    const char *path;
    const char *verb; /* for the log and the counters */
    const char *type;
    const char *summary;
    /* Appends the body; false when out of memory. NULL for a file of the page. */
    bool (*write)(struct session_env *env, const struct request_context *context,
                  struct buffer *body);
    const struct asset *file;
};

/* Ends with a NULL path. */
extern const struct resource routes_resources[];

/* One of the first two is set where the path is known. */
struct route {
    const struct op *op;
    const struct resource *resource;
    const char *verb;
    const char *methods;
};

bool routes_find(struct evhttp_request *message, struct route *route, struct refusal *refusal);
/* False when out of memory. */
bool routes_serve(const struct resource *resource, struct session_env *env,
                  const struct request_context *context, struct reply *reply);

#endif
