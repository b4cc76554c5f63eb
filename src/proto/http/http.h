/* The HTTP front end. */
#ifndef PROTO_HTTP_HTTP_H
#define PROTO_HTTP_HTTP_H

#include "proto/session.h"

extern const struct protocol http_protocol;

#endif
