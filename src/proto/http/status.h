/* The status codes that we send (RFC 9110, section 15; RFC 6585, section 5). */
#ifndef PROTO_HTTP_STATUS_H
#define PROTO_HTTP_STATUS_H

#include "util/fault.h"

enum http_status {
    HTTP_STATUS_OF_FAULT = 0,
    HTTP_OK = 200,
    HTTP_BAD_REQUEST = 400,
    HTTP_UNAUTHORIZED = 401,
    HTTP_FORBIDDEN = 403,
    HTTP_NOT_FOUND = 404,
    HTTP_METHOD_NOT_ALLOWED = 405,
    HTTP_REQUEST_TIMEOUT = 408,
    HTTP_CONTENT_TOO_LARGE = 413,
    HTTP_URI_TOO_LONG = 414,
    HTTP_UNSUPPORTED_MEDIA_TYPE = 415,
    HTTP_EXPECTATION_FAILED = 417,
    HTTP_UNPROCESSABLE_CONTENT = 422,
    HTTP_FIELDS_TOO_LARGE = 431,
    HTTP_INTERNAL_SERVER_ERROR = 500,
    HTTP_SERVICE_UNAVAILABLE = 503,
    HTTP_VERSION_NOT_SUPPORTED = 505
};

struct http_error {
    struct fault fault;
    enum http_status status; /* set only where the fault's code does not tell it */
};

/* Returns false, as fault_set does. */
static inline bool http_bad_request(struct http_error *error, const char *why)
{
    return fault_set(&error->fault, FAULT_BAD_REQUEST, "%s", why);
}

#endif
