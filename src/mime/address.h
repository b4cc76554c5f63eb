/* Address fields (RFC 5322 section 3.4), as a run of tokens that drops no word. */
#ifndef MIME_ADDRESS_H
#define MIME_ADDRESS_H

#include "util/span.h"

enum address_token_kind {
    ADDRESS_SEPARATOR,  /* a comma, or the colon or semicolon of a group */
    ADDRESS_COMMENT,    /* without its outer parentheses */
    ADDRESS_ANGLE_ADDR, /* without its brackets */
    ADDRESS_ADDR_SPEC,  /* a bare address that opens its entry */
    ADDRESS_PHRASE,     /* words with no unquoted @, as written: a display name */
    ADDRESS_STRAY       /* words with an unquoted @, where no address belongs */
};

struct address_token {
    enum address_token_kind kind;
    cbind_bytes text;    /* borrowed from the field's value */
    cbind_bytes written; /* the same with its parentheses or brackets */
};

struct address_parser {
    const uint8_t *at;
    const uint8_t *end;
    bool opens_entry; /* nothing but comments has come since the last separator */
    bool failed;      /* a quote, comment or bracket stays open, or a special stands bare */
};

struct address_parser address_parser_of(cbind_bytes value);
/* False at the end, and where the parser fails. */
bool address_next(struct address_parser *parser, struct address_token *token);

/* Appends a phrase, with SP for the quotes of each quoted string. Encoded words stay. */
bool address_unquote_phrase(cbind_bytes phrase, struct buffer *out);

/*
 * True if the field is a regular list of mailboxes and groups, in which all readers find the same
 * names and addresses however it is quoted and folded. It does not look inside encoded words.
 */
bool address_list_is_portable(cbind_bytes value);

#endif
