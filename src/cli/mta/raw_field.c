#include "cli/mta/raw_field.h"

#include "mail/mail.h"

static const uint8_t *after_line(const uint8_t *at, const uint8_t *end)
{
    at = find_byte(at, end, '\n');
    return at < end ? at + 1 : end;
}

bool raw_field_next(cbind_bytes *rest, struct raw_field *field)
{
    if (rest->size == 0 || span_starts(*rest, "\n") || span_starts(*rest, "\r\n"))
        return false;
    const uint8_t *start = rest->data;
    const uint8_t *end = span_end(*rest);
    const uint8_t *next = after_line(start, end);
    const uint8_t *colon = find_byte(start, next, ':');
    const uint8_t *value = colon < next ? colon + 1 : next;
    while (next < end && is_blank(*next))
        next = after_line(next, end);
    while (colon > start && is_blank(colon[-1]))
        colon--;
    *field = (struct raw_field){span(start, next), span(start, colon), span(value, next)};
    *rest = span(next, end);
    return true;
}

static bool starts_result(const uint8_t *at, const uint8_t *end)
{
    if (!span_starts_any_case(span(at, end), MAIL_RESULT_HEADER))
        return false;
    at = skip_space(at + strlen(MAIL_RESULT_HEADER), end);
    return at < end && *at == ':';
}

/* Python's reader also ends a line at a bare CR. */
bool raw_field_holds_result(const struct raw_field *field)
{
    const uint8_t *end = span_end(field->whole);
    const uint8_t *at = field->whole.data;
    while (!starts_result(at, end)) {
        at = find_byte(at, end, '\r');
        if (at == end)
            return false;
        at++;
    }
    return true;
}
