/* The description of the HTTP interface, made from the tables of operations and resources. */
#ifndef PROTO_HTTP_OPENAPI_H
#define PROTO_HTTP_OPENAPI_H

#include <jansson.h>

/* OpenAPI 3.0. A new reference, or NULL when out of memory. */
json_t *openapi_document(void);

#endif
