#include "mime/parameter.h"

#include <stdlib.h>
#include <strings.h>

#include "mime/content.h"
#include "mime/rfc5322.h"

#define PLAIN (-1) /* the number of a section that has no star in its name */

struct reader {
    struct parameter_list *list;
    const uint8_t *at;
    const uint8_t *end;
    size_t count; /* of sections */
    bool out_of_memory;
};

/* RFC 2045 section 5.1. */
static bool is_token_byte(uint8_t byte)
{
    uint8_t letter = lower_case(byte);
    return (letter >= 'a' && letter <= 'z') ||
           (byte > ' ' && byte < 0x7f && !strchr("()<>@,;:\\\"/[]?=", byte));
}

bool parameter_is_token(cbind_bytes value)
{
    for (size_t i = 0; i < value.size; i++) {
        if (!is_token_byte(value.data[i]))
            return false;
    }
    return true;
}

static bool is_quoted(cbind_bytes value)
{
    return value.size > 0 && value.data[0] == '"';
}

cbind_bytes parameter_inside(cbind_bytes value)
{
    return is_quoted(value) ? span(value.data + 1, span_end(value) - 1) : value;
}

/* Some readers keep a backslash that quotes neither itself nor a quote, as in a Windows path. */
static bool has_needless_pair(cbind_bytes quoted)
{
    for (size_t i = 0; i + 1 < quoted.size; i++) {
        if (quoted.data[i] == '\\' && !strchr("\\\"", quoted.data[++i]))
            return true;
    }
    return false;
}

/* Takes CHARSET'LANGUAGE' off the front of a first section (RFC 2231 section 4). */
static bool take_charset(cbind_bytes *value, cbind_bytes *label, cbind_bytes *language)
{
    const uint8_t *end = span_end(*value);
    const uint8_t *first = find_byte(value->data, end, '\'');
    const uint8_t *second = first < end ? find_byte(first + 1, end, '\'') : end;
    if (second == end)
        return false;
    *label = span(value->data, first);
    *language = span(first + 1, second);
    *value = span(second + 1, end);
    return !rfc5322_has_any(*language, " \t;=\\");
}

/* ---- Reading the field ---- */

static cbind_bytes read_mime_token(struct reader *reader)
{
    const uint8_t *start = reader->at;
    while (reader->at < reader->end && is_token_byte(*reader->at))
        reader->at++;
    return span(start, reader->at);
}

/* White space and comments. True if there was a comment. */
static bool read_cfws(struct reader *reader)
{
    bool found = false;
    const uint8_t *after;
    while ((reader->at = skip_space(reader->at, reader->end)) < reader->end && *reader->at == '(' &&
           (after = rfc5322_skip_enclosed(reader->at, reader->end))) {
        cbind_bytes comment = span(reader->at, after);
        if (!buffer_append(&reader->list->comments, &comment, sizeof comment))
            reader->out_of_memory = true;
        reader->at = after;
        found = true;
    }
    return found;
}

static bool take_byte(struct reader *reader, uint8_t byte)
{
    if (reader->at == reader->end || *reader->at != byte)
        return false;
    reader->at++;
    return true;
}

/* Mailers leave spaces and specials unquoted, so such a value runs to the semicolon. */
static bool read_value(struct reader *reader, cbind_bytes *value)
{
    const uint8_t *start = reader->at = skip_space(reader->at, reader->end);
    if (take_byte(reader, '"')) {
        reader->at = rfc5322_skip_enclosed(start, reader->end);
        if (!reader->at)
            return false;
        *value = span(start, reader->at);
        return true;
    }
    *value = read_mime_token(reader);
    const uint8_t *next = skip_space(reader->at, reader->end);
    /* GMime, for one, drops all parameters behind an empty value. */
    if (next == reader->end || *next == ';' || (*next == '(' && next > reader->at))
        return value->size > 0 || next == reader->end;
    reader->at = find_byte(start, reader->end, ';');
    *value = span_trim(span(start, reader->at));
    return find_byte(start, reader->at, '"') == reader->at;
}

/* NAME, NAME*, NAME*3 or NAME*3*. */
static bool split_name(struct parameter_section *section, cbind_bytes name)
{
    const uint8_t *star = find_byte(name.data, span_end(name), '*');
    section->name = span(name.data, star);
    section->number = PLAIN;
    if (star == span_end(name))
        return name.size > 0;
    section->is_extended = span_end(name)[-1] == '*';
    uint64_t number = 0;
    if (star + 1 < span_end(name)) {
        cbind_bytes digits = span(star + 1, span_end(name) - section->is_extended);
        if (!words_to_number((const char *)digits.data, digits.size, &number) ||
            number >= MIME_PARAMETERS_MAX || (digits.size > 1 && digits.data[0] == '0'))
            return false;
    }
    section->number = (int)number;
    return star > name.data;
}

static enum mime_status read_section(struct reader *reader)
{
    const char **problem = &reader->list->problem;
    if (reader->count == MIME_PARAMETERS_MAX)
        return mime_refuse(problem, MIME_TOO_COMPLEX, "it has more than 128 parameters");
    struct parameter_section *section = &reader->list->sections[reader->count++];
    *section = (struct parameter_section){0};
    if (!split_name(section, read_mime_token(reader)))
        return MIME_REFUSE(problem, "a parameter has no valid name");
    const uint8_t *name_end = reader->at;
    reader->at = skip_space(reader->at, reader->end);
    /* Python drops an RFC 2231 parameter whose name is followed by white space. */
    if (section->number != PLAIN && reader->at != name_end)
        reader->list->is_portable = false;
    if (!take_byte(reader, '='))
        return MIME_REFUSE(problem, "a parameter is not of the form name=value");
    if (!read_value(reader, &section->value))
        return MIME_REFUSE(problem, "a parameter's value is empty, or has an open or stray quote");
    /* Readers differ on where such a value ends, and so on what follows it. */
    if (!is_quoted(section->value) && !parameter_is_token(section->value) &&
        span_trim(span(reader->at, reader->end)).size > strlen(";"))
        reader->list->is_portable = false;
    return MIME_OK;
}

static enum mime_status read_sections(struct reader *reader)
{
    for (read_cfws(reader); reader->at < reader->end;) {
        if (!take_byte(reader, ';'))
            return MIME_REFUSE(&reader->list->problem, "a semicolon is missing");
        /* mailparser takes these comments for a part of a name or value, and stops at `;;`. */
        bool is_odd = read_cfws(reader) || span_starts(span(reader->at, reader->end), ";");
        if (reader->at < reader->end && *reader->at != ';') {
            enum mime_status status = read_section(reader);
            if (status != MIME_OK)
                return status;
        }
        if (read_cfws(reader) || is_odd)
            reader->list->is_portable = false;
    }
    return MIME_OK;
}

/* ---- Grouping the sections by name ---- */

static int compare_attributes(cbind_bytes a, cbind_bytes b)
{
    int order = strncasecmp((const char *)a.data, (const char *)b.data, smaller(a.size, b.size));
    return order != 0 ? order : (a.size > b.size) - (a.size < b.size);
}

static int compare_sections(const void *left, const void *right)
{
    const struct parameter_section *a = left;
    const struct parameter_section *b = right;
    int order = compare_attributes(a->name, b->name);
    return order != 0 ? order : a->number - b->number;
}

/* Python takes a bare ' or * for RFC 2231 syntax wherever it stands. */
static bool is_portable_extended(const struct parameter_section *section)
{
    cbind_bytes value = parameter_inside(section->value);
    cbind_bytes label;
    cbind_bytes language;
    if (section->number == 0 && (!take_charset(&value, &label, &language) ||
                                 !parameter_is_token(language) || rfc5322_has_any(language, "*%")))
        return false;
    return parameter_is_token(value) && !rfc5322_has_any(value, "'*");
}

/* mailparser garbles raw UTF-8, trims each section, and undoes %XX in all of them or in none. */
static bool is_portable_section(const struct parameter_section *section, bool first_is_extended)
{
    if (section->is_extended)
        return first_is_extended && is_portable_extended(section);
    if (!charset_is_ascii(section->value) ||
        (!is_quoted(section->value) && rfc5322_has_any(section->value, "'*")))
        return false;
    cbind_bytes inside = parameter_inside(section->value);
    return section->number == PLAIN || (span_trim(inside).size == inside.size &&
                                        !(first_is_extended && rfc5322_has_any(inside, "%")));
}

static bool is_portable_parameter(const struct parameter *parameter)
{
    const struct parameter_section *plain = parameter->plain;
    for (size_t i = 0; i < parameter->section_count; i++) {
        const struct parameter_section *section = &parameter->sections[i];
        /* GMime needs the sections in order, and Python their names in one case. */
        if (i > 0 && (section->name.data < section[-1].name.data ||
                      !span_equal(section->name, section[-1].name)))
            return false;
        /* Of two values some readers take the first, so the usual order is the portable one. */
        if ((plain && section->name.data < plain->name.data) ||
            !is_portable_section(section, parameter->sections->is_extended))
            return false;
    }
    return !plain || is_portable_section(plain, false);
}

/* `same` holds all sections of one name, in order. A plain value may be repeated exactly.
 */
static bool group_one_name(struct parameter_list *list, const struct parameter_section *same,
                           size_t count)
{
    struct parameter *parameter = &list->parameters[list->count++];
    *parameter = (struct parameter){.name = same->name};
    for (; count > 0 && same->number == PLAIN; same++, count--) {
        if (parameter->plain && !span_equal(parameter->plain->value, same->value))
            return false;
        parameter->plain = same;
    }
    for (size_t i = 0; i < count; i++) {
        if (same[i].number != (int)i)
            return false;
    }
    parameter->sections = same;
    parameter->section_count = count;
    list->is_portable = list->is_portable && is_portable_parameter(parameter);
    return true;
}

static enum mime_status group_sections(struct parameter_list *list, size_t count)
{
    struct parameter_section *sections = list->sections;
    qsort(sections, count, sizeof *sections, compare_sections);
    for (size_t i = 0, next = 0; i < count; i = next) {
        while (next < count && compare_attributes(sections[i].name, sections[next].name) == 0)
            next++;
        if (!group_one_name(list, &sections[i], next - i))
            return MIME_REFUSE(&list->problem, "a parameter has two values, or lacks a section");
    }
    return MIME_OK;
}

enum mime_status parameter_list_parse(struct parameter_list *list, cbind_bytes value,
                                      bool has_subtype, struct budget *budget)
{
    list->count = 0;
    list->problem = NULL;
    list->comments = (struct buffer){.budget = budget};
    list->is_portable = true;
    struct reader reader = {list, skip_space(value.data, span_end(value)), .end = span_end(value)};
    list->type = read_mime_token(&reader);
    if (has_subtype && list->type.size > 0 && take_byte(&reader, '/')) {
        if (read_mime_token(&reader).size == 0)
            return MIME_REFUSE(&list->problem, "the subtype is missing");
        list->type = span(list->type.data, reader.at);
    }
    enum mime_status status = read_sections(&reader);
    if (reader.out_of_memory)
        return MIME_NO_MEMORY;
    return status == MIME_OK ? group_sections(list, reader.count) : status;
}

/* ---- Decoding a value ---- */

static enum mime_status append_section(struct buffer *out, const struct parameter_section *section,
                                       cbind_bytes *label)
{
    cbind_bytes value = section->value;
    if (is_quoted(value) ? has_needless_pair(value) : !parameter_is_token(value))
        return MIME_UNDECODABLE;
    if (is_quoted(value) && !section->is_extended)
        return rfc5322_unquote(value, out) ? MIME_OK : MIME_NO_MEMORY;
    value = parameter_inside(value);
    cbind_bytes language;
    if (section->is_extended && section->number == 0 && !take_charset(&value, label, &language))
        return MIME_UNDECODABLE;
    size_t start = out->size;
    size_t size = value.size;
    if (!buffer_append(out, value.data, size))
        return MIME_NO_MEMORY;
    if (section->is_extended && size > 0 && !words_percent_decode((char *)out->data + start, &size))
        return MIME_UNDECODABLE;
    out->size = start + size;
    return MIME_OK;
}

enum mime_status parameter_decode(struct parameter_value *value,
                                  const struct parameter_section *sections, size_t count,
                                  struct budget *budget)
{
    *value = (struct parameter_value){
        .is_portable = true, .joined.budget = budget, .converted.budget = budget};
    cbind_bytes label = span_of_string("");
    for (size_t i = 0; i < count; i++) {
        enum mime_status status = append_section(&value->joined, &sections[i], &label);
        if (status != MIME_OK)
            return status;
    }
    value->text = span_of_buffer(&value->joined);
    if (sections->number == PLAIN)
        return MIME_OK;
    enum mime_status status =
        content_to_utf8(label, &value->text, &value->converted, &value->is_portable);
    /* GMime may show nothing for a value in a wide charset. */
    if (status == MIME_OK &&
        charset_find(label, span_of_buffer(&value->joined))->kind == CHARSET_WIDE)
        value->is_portable = false;
    /* Only some readers decode an encoded word that RFC 2231 has wrapped. */
    if (span_find(value->text, "=?"))
        value->is_portable = false;
    return status == MIME_OK && rfc5322_has_control(value->text) ? MIME_UNDECODABLE : status;
}

void parameter_value_release(struct parameter_value *value)
{
    buffer_release(&value->joined);
    buffer_release(&value->converted);
}
