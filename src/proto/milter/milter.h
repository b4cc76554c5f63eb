/* The milter protocol, version 6. */
#ifndef PROTO_MILTER_MILTER_H
#define PROTO_MILTER_MILTER_H

#include "proto/session.h"

extern const struct protocol milter_protocol;

#endif
