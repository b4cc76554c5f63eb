/* What Content-Type (RFC 2045 section 5) and Content-Disposition (RFC 2183) say of a part. */
#ifndef MIME_CONTENT_TYPE_H
#define MIME_CONTENT_TYPE_H

#include "charset/charset.h"
#include "mime/parameter.h"

#define MIME_BOUNDARY_MAX 200

struct content_type {
    char type[256];                      /* in lower case: "text/plain" */
    cbind_bytes boundary;                /* of a multipart */
    char charset[CHARSET_LABEL_MAX + 2]; /* of text, in lower case; cut one past the limit */
    bool flowed;
    bool delsp;
    bool has_name;
    bool is_attachment;
    bool is_portable;    /* all readers find this boundary, charset, format and delsp */
    const char *problem; /* why a field is refused */
};

/* These fill in a zeroed `media`. What could be read in two ways is MIME_MALFORMED. */
enum mime_status content_type_parse(struct content_type *media, cbind_bytes value,
                                    struct budget *budget);
enum mime_status content_disposition_parse(struct content_type *media, cbind_bytes value,
                                           struct budget *budget);

/* True for a parameter of Content-Type that `media` holds: a boundary, charset, format or delsp. */
bool content_type_holds(const struct content_type *media, cbind_bytes name);

/* A `type` that ends in a slash matches each of its subtypes. */
static inline bool content_type_is(const struct content_type *media, const char *type)
{
    size_t size = strlen(type);
    return strncmp(media->type, type, size) == 0 && (type[size - 1] == '/' || !media->type[size]);
}

#endif
