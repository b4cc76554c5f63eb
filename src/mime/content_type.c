#include "mime/content_type.h"

#include "mime/rfc5322.h"

bool content_type_holds(const struct content_type *media, cbind_bytes name)
{
    if (span_is(name, "boundary"))
        return content_type_is(media, "multipart/");
    if (span_is(name, "charset"))
        return content_type_is(media, "text/");
    return (span_is(name, "format") || span_is(name, "delsp")) &&
           content_type_is(media, "text/plain");
}

/* RFC 2046 section 5.1.1. No sections, quoted pairs or encoded words: readers spell them apart. */
static enum mime_status keep_boundary(struct content_type *media, const struct parameter *parameter)
{
    if (!parameter->plain)
        return MIME_REFUSE(&media->problem, "the boundary is in RFC 2231 form");
    cbind_bytes value = parameter_inside(parameter->plain->value);
    bool quoted = value.size < parameter->plain->value.size;
    if (value.size == 0 || value.size > MIME_BOUNDARY_MAX)
        return MIME_REFUSE(&media->problem, "the boundary is empty, or over 200 bytes long");
    if (span_end(value)[-1] == ' ' || span_find(value, "=?"))
        return MIME_REFUSE(&media->problem, "the boundary ends in a space, or holds =?");
    for (size_t i = 0; i < value.size; i++) {
        uint8_t byte = value.data[i];
        if (byte < ' ' || byte >= 0x7f || byte == '\\' || (!quoted && (byte == ' ' || byte == '(')))
            return MIME_REFUSE(&media->problem, "the boundary has a character that is not allowed");
    }
    /* Python strips angle brackets and stops at a bare special; mailparser trims a space. */
    if (value.data[0] == '<' || value.data[0] == ' ' || !(quoted || parameter_is_token(value)))
        media->is_portable = false;
    media->boundary = value;
    return MIME_OK;
}

/* A quoted label may be folded, and the line end of a fold changes on the way. */
static void keep_charset(struct content_type *media, cbind_bytes label)
{
    size_t size = 0;
    for (size_t i = 0; i < label.size && size < sizeof media->charset - 1; i++) {
        if (label.data[i] != '\r' && label.data[i] != '\n')
            media->charset[size++] = (char)lower_case(label.data[i]);
    }
}

/* A charset (RFC 2046 section 4.1.2), format or delsp (RFC 3676 section 4). */
static enum mime_status keep_text_parameter(struct content_type *media,
                                            const struct parameter *parameter,
                                            struct budget *budget)
{
    const struct parameter_section *sections =
        parameter->plain ? parameter->plain : parameter->sections;
    size_t count = parameter->plain ? 1 : parameter->section_count;
    /* Only their meaning is kept, so they must not hold what could pass for another parameter. */
    for (size_t i = 0; i < count; i++) {
        if (rfc5322_has_any(sections[i].value, ";="))
            return MIME_REFUSE(&media->problem, "a charset, format or delsp holds ; or =");
    }
    struct parameter_value value;
    enum mime_status status = parameter_decode(&value, sections, count, budget);
    if (status == MIME_OK) {
        if (span_is(parameter->name, "format"))
            media->flowed = span_is(value.text, "flowed");
        else if (span_is(parameter->name, "delsp"))
            media->delsp = span_is(value.text, "yes");
        else
            keep_charset(media, value.text);
        /* GMime does not take an empty charset for a missing one. */
        if (!value.is_portable || value.text.size == 0 || rfc5322_has_any(value.text, " \t\"\\<("))
            media->is_portable = false;
    }
    parameter_value_release(&value);
    return status == MIME_UNDECODABLE
               ? MIME_REFUSE(&media->problem, "a charset, format or delsp does not decode")
               : status;
}

static enum mime_status keep_parameter(struct content_type *media,
                                       const struct parameter *parameter, struct budget *budget)
{
    media->has_name = media->has_name || span_is(parameter->name, "name");
    if (!content_type_holds(media, parameter->name))
        return MIME_OK;
    if (parameter->plain && parameter->section_count > 0)
        return MIME_REFUSE(&media->problem, "a parameter comes both plainly and in RFC 2231 form");
    return span_is(parameter->name, "boundary") ? keep_boundary(media, parameter)
                                                : keep_text_parameter(media, parameter, budget);
}

static enum mime_status keep_type(struct content_type *media, cbind_bytes type)
{
    if (span_is(type, "text")) /* as before MIME (RFC 1049) */
        type = span_of_string("text/plain");
    if (!rfc5322_has_any(type, "/") || type.size >= sizeof media->type)
        return MIME_REFUSE(&media->problem, "it does not start with a type/subtype");
    for (size_t i = 0; i < type.size; i++)
        media->type[i] = (char)lower_case(type.data[i]);
    return MIME_OK;
}

enum mime_status content_type_parse(struct content_type *media, cbind_bytes value,
                                    struct budget *budget)
{
    struct parameter_list list;
    enum mime_status status = parameter_list_parse(&list, value, true, budget);
    buffer_release(&list.comments);
    media->is_portable = true;
    media->problem = list.problem;
    /* The type is kept even so, since it tells why a broken message must stay unsigned. */
    if (keep_type(media, list.type) != MIME_OK)
        return MIME_MALFORMED;
    for (size_t i = 0; status == MIME_OK && i < list.count; i++)
        status = keep_parameter(media, &list.parameters[i], budget);
    return status;
}

enum mime_status content_disposition_parse(struct content_type *media, cbind_bytes value,
                                           struct budget *budget)
{
    struct parameter_list list;
    enum mime_status status = parameter_list_parse(&list, value, false, budget);
    buffer_release(&list.comments);
    media->problem = list.problem;
    media->is_attachment = list.type.size > 0 && !span_is(list.type, "inline");
    for (size_t i = 0; i < list.count; i++)
        media->has_name = media->has_name || span_is(list.parameters[i].name, "filename");
    return status;
}
