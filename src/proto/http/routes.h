/* What a request target means: POST for each operation, with its query, and GET for resources. */
#ifndef PROTO_HTTP_ROUTES_H
#define PROTO_HTTP_ROUTES_H

#include "proto/http/response.h"
#include "proto/session_env.h"

#define ROUTES_OPERATION_PREFIX "/v1/"
#define ROUTES_SIGNER "{signer}"

/* What a resource's content is made from. */
struct resource_request {
    struct session_env *env;
    const struct request_context *context;
    cbind_bytes signer;
};

struct resource {
    const char *path; /* may end in ROUTES_SIGNER */
    const char *verb; /* for the log and the counters */
    const char *type;
    const char *summary;
    /* Appends the body; false when out of memory. NULL for a file of the page. */
    bool (*write)(const struct resource_request *request, struct buffer *body);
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
    cbind_bytes signer; /* what stands for ROUTES_SIGNER; it points into the parser's path */
};

bool routes_find(const struct http_parser *parser, struct route *route, struct http_error *error);
/*
 * Gives an operation the query's parameters, which it decodes in place. The charset of Content-Type
 * counts unless the query names one.
 */
bool routes_set_parameters(struct http_parser *parser, struct request *request,
                           struct fault *fault);
/* False when out of memory. */
bool routes_serve(const struct route *route, struct session_env *env,
                  const struct request_context *context, struct http_response *response);

/* All routes in OpenAPI 3.0. A new reference, or NULL when out of memory. */
json_t *openapi_document(void);

#endif
