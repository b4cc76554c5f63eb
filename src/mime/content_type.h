/* Content-Type and Content-Disposition, with the parameters of RFC 2045 and RFC 2231. */
#ifndef MIME_CONTENT_TYPE_H
#define MIME_CONTENT_TYPE_H

#include "charset/charset.h"
#include "mail/label/tlv.h"
#include "mime/status.h"

#define MIME_PARAMETERS_MAX 128 /* in a field; each section of a split one counts */
#define MIME_BOUNDARY_MAX 200

struct content_type {
    char type[256];                      /* in lower case: "text/plain" */
    cbind_bytes boundary;                /* of a multipart */
    char charset[CHARSET_LABEL_MAX + 2]; /* of text, in lower case; cut one past the limit */
    bool flowed;
    bool delsp;
    bool has_name;
    bool is_attachment;
};

/*
 * These fill in a zeroed `media`, and add all that they do not keep there to `items`. What could be
 * read in two ways is MIME_MALFORMED.
 */
enum mime_status content_type_parse(struct content_type *media, cbind_bytes value, struct tlv *tlv);
enum mime_status content_disposition_parse(struct content_type *media, cbind_bytes value,
                                           struct tlv *tlv);

/* A `type` that ends in a slash matches each of its subtypes. */
static inline bool content_type_is(const struct content_type *media, const char *type)
{
    size_t size = strlen(type);
    return strncmp(media->type, type, size) == 0 && (type[size - 1] == '/' || !media->type[size]);
}

#endif
