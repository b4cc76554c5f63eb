/* The shape of each JSON answer, from which openapi.c makes the document's schemas. */
#ifndef PROTO_HTTP_SCHEMAS_H
#define PROTO_HTTP_SCHEMAS_H

#include <stddef.h>

/* Bits. Only an optional member may be absent. A nullable list may be null, but not its items. */
enum { MEMBER_LIST = 1, MEMBER_NULLABLE = 2, MEMBER_OPTIONAL = 4 };

struct member {
    const char *name; /* NULL stands for all the members of `type` */
    const char *type; /* "string", "integer", "boolean", "pair" (of strings), or a schema's name */
    unsigned flags;
    const char *description;
};

/* An object, which has `members`, or a string with the values that `value` gives. */
struct schema {
    const char *name;
    const char *description;
    const struct member *members;       /* ends with a NULL type */
    const char *(*value)(size_t index); /* NULL past the last */
    const char *verb;                   /* of the operation or resource that answers with it */
};

/* Ends with a NULL name. */
extern const struct schema schemas[];

#endif
