/* The value of Content-Type or Content-Disposition (RFC 2045 section 5.1, RFC 2231). */
#ifndef MIME_PARAMETER_H
#define MIME_PARAMETER_H

#include "mime/status.h"
#include "util/span.h"

#define MIME_PARAMETERS_MAX 128 /* in a field; each section of a split one counts */

/* One `attribute=value`, as written. */
struct parameter_section {
    cbind_bytes name;  /* up to its star */
    cbind_bytes value; /* with its quotes */
    int number;        /* -1 if the name has no star */
    bool is_extended;  /* the name ends in a star, so the value has %XX (RFC 2231 section 4) */
};

/* All that a field gives for one name: a plain value, RFC 2231 sections, or both. */
struct parameter {
    cbind_bytes name;
    const struct parameter_section *plain; /* or NULL */
    const struct parameter_section *sections;
    size_t section_count;
};

/* It borrows from the field's value. */
struct parameter_list {
    cbind_bytes type; /* "text/plain" or "inline", as written; may be empty */
    size_t count;
    struct parameter parameters[MIME_PARAMETERS_MAX]; /* by name, in any case */
    struct parameter_section sections[MIME_PARAMETERS_MAX];
    struct buffer comments; /* of cbind_bytes, each with its parentheses */
    bool is_portable;       /* all readers find these parameters, and decode them as we do */
    const char *problem;    /* why it is refused */
};

/*
 * `has_subtype` lets a slash and a second token follow the first. What readers could take for other
 * parameters than we do is MIME_MALFORMED. Release `comments` whatever this returns.
 */
enum mime_status parameter_list_parse(struct parameter_list *list, cbind_bytes value,
                                      bool has_subtype, struct budget *budget);

struct parameter_value {
    cbind_bytes text; /* in UTF-8 if it came in RFC 2231 form */
    bool is_portable; /* as far as its charset goes */
    struct buffer joined;
    struct buffer converted;
};

/*
 * Unquotes, joins and decodes a plain value, or a parameter's sections. MIME_UNDECODABLE where
 * readers would not agree on how. Release the value whatever this returns.
 */
enum mime_status parameter_decode(struct parameter_value *value,
                                  const struct parameter_section *sections, size_t count,
                                  struct budget *budget);
void parameter_value_release(struct parameter_value *value);

/* A value as written, less its quotes if it has any. */
cbind_bytes parameter_inside(cbind_bytes value);
bool parameter_is_token(cbind_bytes value);

#endif
