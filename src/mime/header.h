/* The header fields of a message or a part (RFC 5322 section 2.2). */
#ifndef MIME_HEADER_H
#define MIME_HEADER_H

#include "mime/edit.h"
#include "mime/status.h"
#include "util/span.h"

#define HEADER_FIELDS_MAX 10000 /* in all of a message's headers together */

enum field_kind {
    FIELD_OTHER,
    FIELD_FROM,
    FIELD_TO,
    FIELD_CC,
    FIELD_REPLY_TO,
    FIELD_SUBJECT,
    FIELD_DATE,
    FIELD_MESSAGE_ID,
    FIELD_IN_REPLY_TO,
    FIELD_REFERENCES,
    FIELD_MAIL_REPLY_TO,
    FIELD_MAIL_FOLLOWUP_TO,
    FIELD_DKIM_SIGNATURE,
    FIELD_CBIND_SIGNATURE,
    FIELD_MIME_VERSION, /* from here on, they describe the content */
    FIELD_TYPE,
    FIELD_ENCODING,
    FIELD_DISPOSITION,
    FIELD_MEASURE,    /* of the encoded content, so that recoding changes it */
    FIELD_DESCRIPTION /* tells readers more of the content */
};

struct field {
    enum field_kind kind;
    cbind_bytes name;
    cbind_bytes value;  /* behind the colon, with its folds but not its last line end */
    const uint8_t *end; /* behind that line end */
};

struct header {
    cbind_bytes bytes;     /* the fields, without the blank line */
    bool has_blank_line;   /* a part that has no content may lack it */
    struct buffer *fields; /* of struct field, shared by all headers of the message */
    size_t first;
    size_t count;
    const char *problem; /* why its last line was refused */
};

void header_begin(struct header *header, struct buffer *fields, const uint8_t *start);
/* Takes the next line, which is not empty; `next` is where the one behind it starts. */
enum mime_status header_add_line(struct header *header, cbind_bytes line, const uint8_t *next);

/* Fields stay where they are until the next header_add_line of the message. */
static inline const struct field *header_field(const struct header *header, size_t index)
{
    return (const struct field *)header->fields->data + header->first + index;
}

size_t header_count(const struct header *header, enum field_kind kind);
/* The first field of that name, in any case, or NULL. */
const struct field *header_find_name(const struct header *header, const char *name);
/* The first field of that kind, or NULL. */
const struct field *header_find(const struct header *header, enum field_kind kind);

/* Writes one field. A fold in the value is a bare LF. */
bool header_write_field(cbind_bytes name, const char *value, const char *line_end,
                        cbind_write_fn write, void *arg);
/* Writes the fields, edited, and no blank line. The last gets a line end if it has none. */
bool header_write(const struct header *header, const struct mail_edit *edits, size_t edit_count,
                  const char *line_end, cbind_write_fn write, void *arg);

#endif
