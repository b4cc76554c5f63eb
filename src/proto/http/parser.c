/* Section numbers are those of RFC 9112. */
#include "proto/http/parser.h"

#include <ctype.h>

#define CRLF_SIZE 2

static bool is_alnum_or(uint8_t byte, const char *others)
{
    return byte != '\0' && byte < 0x80 && (isalnum(byte) || strchr(others, byte));
}

/* Each take_ function removes what it names from the start of `rest`. */
static cbind_bytes take_alnum_or(cbind_bytes *rest, const char *others)
{
    size_t size = 0;
    while (size < rest->size && is_alnum_or(rest->data[size], others))
        size++;
    cbind_bytes taken = {rest->data, size};
    *rest = span(span_end(taken), span_end(*rest));
    return taken;
}

/* RFC 9110, section 5.6.2. */
static cbind_bytes take_token(cbind_bytes *rest)
{
    return take_alnum_or(rest, "-!#$%&'*+.^_`|~");
}

static bool take_literal(cbind_bytes *rest, const char *literal)
{
    if (!span_starts(*rest, literal))
        return false;
    *rest = span(rest->data + strlen(literal), span_end(*rest));
    return true;
}

/* RFC 9110, section 5.6.4. */
static bool take_quoted_string(cbind_bytes *rest)
{
    if (!take_literal(rest, "\""))
        return false;
    for (size_t i = 0; i < rest->size; i += rest->data[i] == '\\' ? 2 : 1) {
        if (rest->data[i] == '"') {
            *rest = span(rest->data + i + 1, span_end(*rest));
            return true;
        }
    }
    return false;
}

/* Saturates, so that a size too great to count is still rejected as too large. */
static bool take_number(cbind_bytes *rest, unsigned base, uint64_t *number)
{
    size_t size = 0;
    for (*number = 0; size < rest->size; size++) {
        int value = hex_digit(rest->data[size]);
        unsigned digit = (unsigned)value;
        if (value < 0 || digit >= base)
            break;
        *number = *number > (UINT64_MAX - digit) / base ? UINT64_MAX : *number * base + digit;
    }
    *rest = span(rest->data + size, span_end(*rest));
    return size > 0;
}

/* Of an absolute-form target (section 3.2.2). RFC 9110, section 4.2.4, rules out userinfo. */
static bool take_scheme_and_authority(cbind_bytes *rest)
{
    cbind_bytes scheme = take_alnum_or(rest, "");
    if (!(span_is(scheme, "http") || span_is(scheme, "https")) || !take_literal(rest, "://"))
        return false;
    bool is_ip_literal = take_literal(rest, "[");
    cbind_bytes host = take_alnum_or(rest, is_ip_literal ? ":.%" : "-._~%!$&'()*+,;=");
    if (host.size == 0 || (is_ip_literal && !take_literal(rest, "]")))
        return false;
    uint64_t port = 0;
    if (take_literal(rest, ":"))
        take_number(rest, 10, &port);
    return port <= UINT16_MAX && (rest->size == 0 || rest->data[0] == '/' || rest->data[0] == '?');
}

/* Section 3.2. The query may hold bytes outside ASCII, since curl sends it as it was typed. */
static bool read_target(struct http_parser *parser, cbind_bytes target, struct http_error *error)
{
    if (target.data[0] != '/' && !span_is(target, "*") && !take_scheme_and_authority(&target))
        return http_bad_request(error, "the request target must be a path or an http URL");
    cbind_bytes path = span(target.data, find_byte(target.data, span_end(target), '?'));
    for (size_t i = 0; i < path.size; i++) {
        if (path.data[i] >= 0x80)
            return http_bad_request(error, "bytes outside ASCII must be percent-encoded in a path");
    }
    cbind_bytes query = span(span_end(path), span_end(target));
    take_literal(&query, "?");
    return (buffer_append(&parser->path, path.data, path.size) &&
            buffer_append(&parser->query, query.data, query.size)) ||
           fault_no_memory(&error->fault);
}

/* RFC 9110, section 9.1, and RFC 5789. Not CONNECT, behind which other parsers stop reading. */
static bool read_method(struct http_parser *parser, cbind_bytes name, struct http_error *error)
{
    static const struct {
        const char *name;
        enum http_method method;
    } methods[] = {
        {"POST", HTTP_POST},           {"GET", HTTP_GET},
        {"HEAD", HTTP_HEAD},           {"PUT", HTTP_OTHER_METHOD},
        {"DELETE", HTTP_OTHER_METHOD}, {"OPTIONS", HTTP_OTHER_METHOD},
        {"TRACE", HTTP_OTHER_METHOD},  {"PATCH", HTTP_OTHER_METHOD},
    };
    for (size_t i = 0; i < COUNT_OF(methods); i++) {
        if (span_equal(name, span_of_string(methods[i].name))) {
            parser->method = methods[i].method;
            return true;
        }
    }
    return http_bad_request(error, "the method is not understood");
}

/* Section 3. */
static bool read_request_line(struct http_parser *parser, cbind_bytes line,
                              struct http_error *error)
{
    cbind_bytes method = take_token(&line);
    bool has_method = method.size > 0 && take_literal(&line, " ");
    cbind_bytes target = span(line.data, find_byte(line.data, span_end(line), ' '));
    cbind_bytes version = span(span_end(target), span_end(line));
    if (!has_method || target.size == 0 || memchr(target.data, '\t', target.size) ||
        memchr(target.data, '#', target.size) || !take_literal(&version, " HTTP/"))
        return http_bad_request(error, "the request line must be METHOD PATH HTTP/1.1, with spaces "
                                       "and # in the path percent-encoded");
    parser->is_http_1_0 = span_is(version, "1.0");
    if (!parser->is_http_1_0 && !span_is(version, "1.1")) {
        error->status = HTTP_VERSION_NOT_SUPPORTED;
        return http_bad_request(error, "only HTTP/1.1 and HTTP/1.0 are served");
    }
    parser->state = HTTP_HEADER_FIELD;
    return read_method(parser, method, error) && read_target(parser, target, error);
}

/* A tab behind a framing field's value stays, and so is an error: parsers disagree about it. */
static cbind_bytes framing_value(cbind_bytes value)
{
    value = span(skip_space(value.data, span_end(value)), span_end(value));
    while (value.size > 0 && value.data[value.size - 1] == ' ')
        value.size--;
    return value;
}

/* Section 6.2. */
static bool read_content_length(struct http_parser *parser, cbind_bytes value,
                                struct http_error *error)
{
    if (parser->has_content_length)
        return http_bad_request(error, "Content-Length is given twice");
    if (!take_number(&value, 10, &parser->data_left) || value.size > 0)
        return http_bad_request(error, "Content-Length must be one decimal number");
    parser->has_content_length = true;
    parser->body_size = parser->data_left;
    return true;
}

/* Section 6.1. */
static bool read_transfer_encoding(struct http_parser *parser, cbind_bytes value,
                                   struct http_error *error)
{
    if (parser->is_http_1_0)
        return http_bad_request(error, "HTTP/1.0 has no Transfer-Encoding");
    if (parser->is_chunked || !span_is(value, "chunked"))
        return http_bad_request(error, "Transfer-Encoding must be \"chunked\", once");
    parser->is_chunked = true;
    return true;
}

/* Section 5. Trailer fields are dropped, but not those that other parsers would act on. */
static bool read_field_line(struct http_parser *parser, cbind_bytes line, struct http_error *error)
{
    cbind_bytes name = take_token(&line);
    if (name.size == 0 || !take_literal(&line, ":"))
        return http_bad_request(error, "a header field must be NAME: VALUE on one line, with no "
                                       "white space before the colon");
    bool is_length = span_is(name, "Content-Length");
    bool is_encoding = span_is(name, "Transfer-Encoding");
    if (parser->state == HTTP_TRAILER_FIELD)
        return !(is_length || is_encoding || span_is(name, "Connection")) ||
               fault_set(&error->fault, FAULT_BAD_REQUEST, "%.*s cannot be a trailer field",
                         (int)name.size, (const char *)name.data);
    if (is_length)
        return read_content_length(parser, framing_value(line), error);
    if (is_encoding)
        return read_transfer_encoding(parser, framing_value(line), error);
    return http_fields_add(&parser->fields, name, line, error);
}

/* Sections 6.3 and 3.2. HTTP/1.0 needs no Host, and load balancers' health checks send none. */
static bool end_header_section(struct http_parser *parser, struct http_error *error)
{
    if (parser->is_chunked && parser->has_content_length)
        return http_bad_request(error, "Content-Length and Transfer-Encoding are both given");
    if (parser->fields.host_count > 1)
        return http_bad_request(error, "Host is given twice");
    if (parser->fields.host_count == 0 && !parser->is_http_1_0)
        return http_bad_request(error, "an HTTP/1.1 request must have a Host field");
    /* RFC 9110, section 10.1.1: HTTP/1.0 has no interim responses. */
    if (parser->is_http_1_0)
        parser->fields.expects_continue = false;
    if (parser->is_chunked)
        parser->state = HTTP_CHUNK_SIZE;
    else
        parser->state = parser->data_left > 0 ? HTTP_BODY_DATA : HTTP_COMPLETE;
    return true;
}

/* Section 7.1.1, without the "bad white space" that no sender may write and some parsers reject. */
static bool is_chunk_ext(cbind_bytes rest)
{
    while (rest.size > 0) {
        if (!take_literal(&rest, ";") || take_token(&rest).size == 0)
            return false;
        if (take_literal(&rest, "=") && take_token(&rest).size == 0 && !take_quoted_string(&rest))
            return false;
    }
    return true;
}

/* Section 7.1. */
static bool read_chunk_size(struct http_parser *parser, cbind_bytes line, struct http_error *error)
{
    if (!take_number(&line, 16, &parser->data_left) || !is_chunk_ext(line))
        return http_bad_request(error, "a chunk must start with its size in hexadecimal digits, "
                                       "then any ;NAME=VALUE, without white space");
    if (__builtin_add_overflow(parser->body_size, parser->data_left, &parser->body_size))
        parser->body_size = UINT64_MAX;
    parser->state = parser->data_left > 0 ? HTTP_BODY_DATA : HTTP_TRAILER_FIELD;
    return true;
}

/* `line` is without its CRLF. */
static bool read_line(struct http_parser *parser, cbind_bytes line, struct http_error *error)
{
    if (parser->state == HTTP_REQUEST_LINE)
        return read_request_line(parser, line, error);
    if (parser->state == HTTP_CHUNK_SIZE)
        return read_chunk_size(parser, line, error);
    if (line.size > 0)
        return read_field_line(parser, line, error);
    if (parser->state == HTTP_HEADER_FIELD)
        return end_header_section(parser, error);
    parser->state = parser->state == HTTP_CHUNK_END ? HTTP_CHUNK_SIZE : HTTP_COMPLETE;
    return true;
}

static bool count_line_bytes(struct http_parser *parser, size_t more, struct http_error *error)
{
    size_t size = parser->line.size + more;
    switch (parser->state) {
    case HTTP_REQUEST_LINE:
        if (size <= parser->request_line_max)
            return true;
        error->status = HTTP_URI_TOO_LONG;
        return fault_set(&error->fault, FAULT_TOO_LARGE,
                         "the request line is longer than %zu bytes (limits.line)",
                         parser->request_line_max);
    case HTTP_CHUNK_SIZE:
        return size <= HTTP_CHUNK_LINE_MAX ||
               fault_set(&error->fault, FAULT_TOO_LARGE,
                         "a chunk's size line is longer than %zu bytes", HTTP_CHUNK_LINE_MAX);
    case HTTP_CHUNK_END:
        return size <= CRLF_SIZE || http_bad_request(error, "a chunk is longer than its size says");
    default:
        parser->field_bytes += more;
        if (parser->field_bytes <= HTTP_FIELDS_MAX)
            return true;
        error->status = HTTP_FIELDS_TOO_LARGE;
        return fault_set(&error->fault, FAULT_TOO_LARGE,
                         "the header fields are longer than %zu bytes", HTTP_FIELDS_MAX);
    }
}

/* Section 2.2. Bytes are checked as they come, so a client that speaks TLS here does not wait. */
static bool check_line_bytes(const struct buffer *before, cbind_bytes piece,
                             struct http_error *error)
{
    bool after_cr = before->size > 0 && before->data[before->size - 1] == '\r';
    for (size_t i = 0; i < piece.size; i++) {
        uint8_t byte = piece.data[i];
        if (after_cr != (byte == '\n'))
            return http_bad_request(error, "lines of HTTP must end in CR LF");
        if ((byte < ' ' && !is_space(byte)) || byte == 0x7f)
            return http_bad_request(error, "a line of the request holds a control character");
        after_cr = byte == '\r';
    }
    return true;
}

static bool parse_line(struct http_parser *parser, cbind_bytes input, size_t *taken,
                       struct http_error *error)
{
    const uint8_t *lf = memchr(input.data, '\n', input.size);
    cbind_bytes line = lf ? span(input.data, lf + 1) : input;
    *taken = line.size;
    if (!count_line_bytes(parser, line.size, error) ||
        !check_line_bytes(&parser->line, line, error))
        return false;
    if (!lf || parser->line.size > 0) {
        if (!buffer_append(&parser->line, line.data, line.size))
            return fault_no_memory(&error->fault);
        if (!lf)
            return true;
        line = span_of_buffer(&parser->line);
        parser->line.size = 0;
    }
    line.size -= CRLF_SIZE;
    return read_line(parser, line, error);
}

void http_parser_init(struct http_parser *parser, size_t request_line_max, struct budget *budget)
{
    const struct buffer empty = {.budget = budget};
    *parser = (struct http_parser){
        .path = empty,
        .query = empty,
        .fields = {.bearer_token = empty, .charset = empty},
        .request_line_max = request_line_max,
        .line = empty,
    };
}

enum http_event http_parser_feed(struct http_parser *parser, cbind_bytes input, size_t *taken,
                                 struct http_error *error)
{
    if (parser->state == HTTP_BODY_DATA) {
        *taken = parser->data_left < input.size ? (size_t)parser->data_left : input.size;
        parser->data_left -= *taken;
        if (parser->data_left == 0)
            parser->state = parser->is_chunked ? HTTP_CHUNK_END : HTTP_COMPLETE;
        return HTTP_EVENT_DATA;
    }
    bool in_headers = parser->state == HTTP_HEADER_FIELD;
    if (!parse_line(parser, input, taken, error))
        return HTTP_EVENT_ERROR;
    return in_headers && parser->state != HTTP_HEADER_FIELD ? HTTP_EVENT_HEADERS : HTTP_EVENT_NONE;
}

void http_parser_release(struct http_parser *parser)
{
    buffer_release(&parser->path);
    buffer_release(&parser->query);
    buffer_release(&parser->fields.bearer_token);
    buffer_release(&parser->fields.charset);
    buffer_release(&parser->line);
}
