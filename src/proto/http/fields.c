#include "proto/http/fields.h"

/* Cuts off what stands before the first separator outside a quoted-string (section 5.6.4). */
static cbind_bytes take_item(cbind_bytes *rest, uint8_t separator)
{
    const uint8_t *at = rest->data;
    const uint8_t *end = span_end(*rest);
    for (bool quoted = false; at < end && (quoted || *at != separator); at++) {
        if (*at == '"')
            quoted = !quoted;
        else if (quoted && *at == '\\' && at + 1 < end)
            at++;
    }
    cbind_bytes item = span_trim(span(rest->data, at));
    *rest = span(at < end ? at + 1 : end, end);
    return item;
}

/* From "type; name=value; ..." (section 5.6.6), without quotes. NULL data if it is absent. */
static cbind_bytes find_parameter(cbind_bytes media_type, const char *name)
{
    take_item(&media_type, ';');
    while (media_type.size > 0) {
        cbind_bytes value = take_item(&media_type, ';');
        if (!span_is(take_item(&value, '='), name))
            continue;
        if (value.size >= 2 && value.data[0] == '"' && value.data[value.size - 1] == '"')
            return span(value.data + 1, span_end(value) - 1);
        return value;
    }
    return (cbind_bytes){0};
}

static bool is_zero(cbind_bytes weight)
{
    for (size_t i = 0; i < weight.size; i++) {
        if (weight.data[i] != '0' && weight.data[i] != '.')
            return false;
    }
    return weight.size > 0;
}

/* Section 12.5.1. */
static void read_accept(struct http_fields *fields, cbind_bytes list)
{
    while (list.size > 0) {
        cbind_bytes range = take_item(&list, ',');
        cbind_bytes weight = find_parameter(range, "q");
        if (span_is(take_item(&range, ';'), "application/json") && !is_zero(weight))
            fields->accepts_json = true;
    }
}

/* Section 7.6.1. Some parsers miss an option that a tab follows, so then we close as they do. */
static void read_connection(struct http_fields *fields, cbind_bytes list)
{
    const uint8_t *end = span_end(list);
    for (const uint8_t *at = list.data; (at = skip_space(at, end)) < end;) {
        cbind_bytes option = span(at, find_byte(at, end, ','));
        fields->close |= span_is(span_trim(option), "close");
        fields->keep_alive |=
            span_is(span_trim(option), "keep-alive") && !memchr(option.data, '\t', option.size);
        at = span_end(option) < end ? span_end(option) + 1 : end;
    }
}

/* The NUL gives even an empty value some `data`. */
static bool copy_value(struct buffer *copy, cbind_bytes value, struct http_error *error)
{
    return !value.data || (buffer_append(copy, value.data, value.size) && buffer_terminate(copy)) ||
           fault_no_memory(&error->fault);
}

/* RFC 6750, section 2.1. Another scheme is meant for a proxy in front, and counts as no token. */
static bool read_authorization(struct http_fields *fields, cbind_bytes value,
                               struct http_error *error)
{
    fields->authorization_count++;
    return !span_is(take_item(&value, ' '), "Bearer") ||
           copy_value(&fields->bearer_token, span_trim(value), error);
}

/* Section 10.1.1. */
static bool read_expect(struct http_fields *fields, cbind_bytes value, struct http_error *error)
{
    fields->expects_continue = span_is(value, "100-continue");
    if (fields->expects_continue)
        return true;
    error->status = HTTP_EXPECTATION_FAILED;
    return http_bad_request(error, "Expect must be \"100-continue\"");
}

bool http_fields_add(struct http_fields *fields, cbind_bytes name, cbind_bytes value,
                     struct http_error *error)
{
    cbind_bytes trimmed = span_trim(value);
    if (span_is(name, "Host")) {
        fields->host_count++;
    } else if (span_is(name, "Accept")) {
        read_accept(fields, trimmed);
    } else if (span_is(name, "Connection")) {
        read_connection(fields, value);
    } else if (span_is(name, "Content-Encoding")) {
        fields->has_content_coding |= trimmed.size > 0 && !span_is(trimmed, "identity");
    } else if (span_is(name, "Content-Type")) {
        fields->content_type_count++;
        return copy_value(&fields->charset, find_parameter(trimmed, "charset"), error);
    } else if (span_is(name, "Authorization")) {
        return read_authorization(fields, trimmed, error);
    } else if (span_is(name, "Expect")) {
        return read_expect(fields, trimmed, error);
    }
    return true;
}

bool http_fields_check(const struct http_fields *fields, struct http_error *error)
{
    if (fields->content_type_count > 1)
        return http_bad_request(error, "Content-Type is given twice");
    if (fields->authorization_count > 1)
        return http_bad_request(error, "Authorization is given twice");
    if (!fields->has_content_coding)
        return true;
    error->status = HTTP_UNSUPPORTED_MEDIA_TYPE;
    return http_bad_request(error, "Content-Encoding is not supported: send the text uncompressed");
}
