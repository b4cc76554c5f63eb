/* An operation's parameters, from the query. */
#ifndef PROTO_HTTP_QUERY_H
#define PROTO_HTTP_QUERY_H

#include "ops/ops.h"
#include "proto/http/fields.h"

/* `query` may be NULL. `charset`, from Content-Type, counts unless the query names one. */
bool query_apply(const char *query, struct span charset, struct request *request,
                 struct fault *fault);

#endif
