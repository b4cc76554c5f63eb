/* A fault with its HTTP status. */
#ifndef PROTO_HTTP_STATUS_H
#define PROTO_HTTP_STATUS_H

#include "util/fault.h"

enum status {
    STATUS_BY_FAULT = 0,
    STATUS_OK = 200,
    STATUS_BAD_REQUEST = 400,
    STATUS_UNAUTHORIZED = 401,
    STATUS_FORBIDDEN = 403,
    STATUS_NOT_FOUND = 404,
    STATUS_WRONG_METHOD = 405,
    STATUS_TIMEOUT = 408,
    STATUS_TOO_LARGE = 413,
    STATUS_LINE_TOO_LONG = 414,
    STATUS_WRONG_ENCODING = 415,
    STATUS_WRONG_EXPECTATION = 417,
    STATUS_UNPROCESSABLE = 422,
    STATUS_FIELDS_TOO_LARGE = 431,
    STATUS_INTERNAL = 500,
    STATUS_BUSY = 503,
    STATUS_WRONG_VERSION = 505
};

struct refusal {
    struct fault fault;
    enum status status; /* set only where the fault's code does not tell it */
};

#endif
