/* The line protocol. */
#ifndef PROTO_LINE_LINE_H
#define PROTO_LINE_LINE_H

#include "proto/session.h"

extern const struct protocol line_protocol;

#endif
