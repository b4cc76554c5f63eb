/*
 * Parses one HTTP/1.1 or HTTP/1.0 request (RFC 9112) as its bytes arrive, and never holds its body.
 * It rejects whatever a proxy in front could read in another way (section 11.2):
 *
 * - Host twice, or missing in HTTP/1.1.
 * - Content-Length twice or beside Transfer-Encoding, a tab behind either, or any coding but a
 *   single "chunked".
 * - A size with a sign or 0x, or white space around a chunk extension.
 * - A folded field, white space before a colon, a control character, or a line end but CR LF.
 * - A target that is not an ASCII path, "*", or an http or https URL without a user name.
 * - Content-Length, Transfer-Encoding or Connection as a trailer.
 *
 * Other trailers, and chunk extensions, are ignored.
 */
#ifndef PROTO_HTTP_PARSER_H
#define PROTO_HTTP_PARSER_H

#include "proto/http/fields.h"

/* Both count line ends. Header and trailer fields share the first. */
#define HTTP_FIELDS_MAX (32 * KIB)
#define HTTP_CHUNK_LINE_MAX KIB

enum http_method { HTTP_OTHER_METHOD, HTTP_GET, HTTP_HEAD, HTTP_POST };

/* What is read next. */
enum http_state {
    HTTP_REQUEST_LINE,
    HTTP_HEADER_FIELD,
    HTTP_BODY_DATA,
    HTTP_CHUNK_SIZE,
    HTTP_CHUNK_END,
    HTTP_TRAILER_FIELD,
    HTTP_COMPLETE
};

struct http_parser {
    enum http_state state;
    enum http_method method;
    struct buffer path;
    struct buffer query; /* still percent-encoded */
    bool is_http_1_0;
    struct http_fields fields;
    bool is_chunked;
    uint64_t body_size; /* by Content-Length, or by the chunk sizes so far; it saturates */

    /* The parser's own. */
    bool has_content_length;
    uint64_t data_left;
    size_t request_line_max;
    size_t field_bytes;
    struct buffer line; /* only for a line that comes in pieces */
};

enum http_event {
    HTTP_EVENT_NONE,
    HTTP_EVENT_HEADERS, /* the header section has ended */
    HTTP_EVENT_DATA,    /* the bytes taken are content */
    HTTP_EVENT_ERROR    /* nothing more can be read from this connection */
};

void http_parser_init(struct http_parser *parser, size_t request_line_max, struct budget *budget);
/* Takes at least one of the bytes, up to the next event. Not to be called at HTTP_COMPLETE. */
enum http_event http_parser_feed(struct http_parser *parser, cbind_bytes input, size_t *taken,
                                 struct http_error *error);
/* Frees all its buffers. After HTTP_EVENT_HEADERS it can still go on to parse the body. */
void http_parser_release(struct http_parser *parser);

#endif
