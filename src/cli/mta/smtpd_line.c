#include "cli/mta/smtpd_line.h"

#define ID_DIGITS 16

cbind_bytes smtpd_take_field(cbind_bytes *rest)
{
    const uint8_t *end = span_end(*rest);
    cbind_bytes field = span(rest->data, find_byte(rest->data, end, '|'));
    *rest = span(span_end(field) < end ? span_end(field) + 1 : end, end);
    return field;
}

static bool take_id(cbind_bytes *rest, uint64_t *id)
{
    static const char digits[ID_DIGITS] = {'0', '1', '2', '3', '4', '5', '6', '7',
                                           '8', '9', 'a', 'b', 'c', 'd', 'e', 'f'};
    cbind_bytes field = smtpd_take_field(rest);
    *id = 0;
    for (size_t i = 0; i < field.size; i++) {
        const char *digit = memchr(digits, field.data[i], sizeof digits);
        if (!digit)
            return false;
        *id = *id << 4 | (uint64_t)(digit - digits);
    }
    return field.size == ID_DIGITS;
}

bool smtpd_line_parse(cbind_bytes text, struct smtpd_line *line)
{
    cbind_bytes stream = smtpd_take_field(&text);
    *line = (struct smtpd_line){.is_request = span_is(stream, "filter")};
    line->is_version_6 = span_is(smtpd_take_field(&text), "0.6");
    smtpd_take_field(&text); /* the time */
    if ((!line->is_request && !span_is(stream, "report")) ||
        !span_is(smtpd_take_field(&text), "smtp-in"))
        return false;
    line->event = smtpd_take_field(&text);
    if (!take_id(&text, &line->session) || (line->is_request && !take_id(&text, &line->token)))
        return false;
    line->parameters = text;
    return true;
}

/* The name may hold a "|", so the result is taken from the other end. */
cbind_bytes smtpd_login(const struct smtpd_line *line)
{
    cbind_bytes user = line->parameters;
    const uint8_t *bar = memrchr(user.data, '|', user.size);
    if (!bar)
        return span_of_string("");
    cbind_bytes result = span(bar + 1, span_end(user));
    if (line->is_version_6)
        user = span(user.data, bar);
    else
        result = smtpd_take_field(&user);
    return span_is(result, "pass") ? user : span_of_string("");
}
