/*
 * Where each MIME part lies in a message (RFC 2046). It copies no content, takes one pass, and
 * refuses a structure that mail readers could cut in different ways.
 *
 * A pass cannot rest on a reader that skips what it does not understand, so GMime is not used.
 * Version 3.2.13 drops text behind a padded encoded word and addresses that do not parse, recurses
 * without limit on nested groups, and keeps every charset label that it has seen.
 */
#ifndef MIME_PARSER_H
#define MIME_PARSER_H

#include "mime/content_type.h"
#include "mime/header.h"
#include "mime/transfer.h"

#define MIME_DEPTH_MAX 32 /* multiparts and attached messages around a part */
#define MIME_PARTS_MAX 1000
#define MIME_HEADER_BYTES_MAX (2 * MIB) /* in all headers; their items can take ten times that */

enum part_kind { PART_LEAF, PART_MULTIPART, PART_MESSAGE };

struct part {
    enum part_kind kind;
    size_t parent; /* an index; the first part is its own */
    size_t depth;
    size_t number;    /* among its parent's children, from 1 */
    bool is_attached; /* lies within an attached message */
    struct header header;
    struct content_type media;
    enum transfer_encoding encoding;
    bool is_padded; /* its boundary line ends in blanks, or unlike the line before */

    cbind_bytes content;   /* of a leaf; of a multipart, the preamble */
    bool touches_boundary; /* the content is empty, and not even a line end follows it */
    cbind_bytes epilogue;
    bool is_close_padded; /* so does a multipart's close delimiter */
    bool is_unclosed;     /* it has none, which only an attached message may do */
};

/* Where and why a message is MIME_MALFORMED or MIME_TOO_COMPLEX. The strings are static. */
struct mime_problem {
    const uint8_t *at; /* a byte of the line, or the message's end */
    const char *field; /* the name of the field, or NULL */
    const char *why;
};

struct mime_tree {
    cbind_bytes message;
    struct header header; /* the top one */
    cbind_bytes body;
    size_t header_bytes;
    struct buffer fields;
    struct buffer parts; /* of struct part, each before its children */
    /*
     * Set before mime_parse_body to keep the rules of the first release. It knew no comment in a
     * transfer encoding, and entered neither message/global nor a message with an unclosed
     * multipart.
     */
    bool first_rules;
    struct mime_problem problem;
};

/*
 * Reads the top header. If that is MIME_MALFORMED, `body` starts at the line that is no field.
 * Release the tree whatever this returns.
 */
enum mime_status mime_parse_header(struct mime_tree *tree, cbind_bytes message,
                                   struct budget *budget);
/* Reads the rest. After a failure the parts so far are there, with their types. */
enum mime_status mime_parse_body(struct mime_tree *tree);
void mime_release(struct mime_tree *tree);

static inline size_t mime_part_count(const struct mime_tree *tree)
{
    return tree->parts.size / sizeof(struct part);
}

static inline const struct part *mime_part(const struct mime_tree *tree, size_t index)
{
    return (const struct part *)tree->parts.data + index;
}

/* NULL for the first part. */
static inline const struct part *mime_parent(const struct mime_tree *tree, const struct part *part)
{
    return part->depth == 0 ? NULL : mime_part(tree, part->parent);
}

/* True if a multipart of this type is somewhere around the part. */
bool mime_is_within(const struct mime_tree *tree, const struct part *part, const char *type);
/* All that follows the part's header, with the parts within it. */
cbind_bytes mime_body(const struct mime_tree *tree, const struct part *part);

#define MIME_PART_NUMBER_MAX (MIME_DEPTH_MAX * sizeof "1000.")

/* The part's number as in IMAP (RFC 9051 section 6.4.5), "1.2". It points into `room`. */
const char *mime_part_number(const struct mime_tree *tree, const struct part *part,
                             char room[MIME_PART_NUMBER_MAX]);

/* True if a line that starts so would look like a boundary inside the part. */
bool mime_is_boundary(const struct mime_tree *tree, const struct part *part, const char *line);

#endif
