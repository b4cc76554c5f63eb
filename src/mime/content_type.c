#include "mime/content_type.h"

#include <stdlib.h>
#include <strings.h>

#include "mime/content.h"
#include "mime/rfc2047.h"

#define WHOLE (-1) /* the section of a parameter that has no star in its name */

struct parameter {
    cbind_bytes name;  /* up to its star */
    cbind_bytes value; /* with its quotes */
    int section;
    bool escaped; /* its name ends in a star, so its value has %XX */
};

struct reader {
    struct content_type *media;
    struct tlv *tlv;
    const uint8_t *at;
    const uint8_t *end;
    bool is_type;
    size_t count;
    struct parameter *parameters;
    struct buffer value;
    struct buffer converted;
};

static bool is_token_byte(uint8_t byte)
{
    uint8_t letter = lower_case(byte);
    return (letter >= 'a' && letter <= 'z') ||
           (byte > ' ' && byte < 0x7f && !strchr("()<>@,;:\\\"/[]?=", byte));
}

static bool has_any(cbind_bytes value, const char *bytes)
{
    for (; *bytes; bytes++) {
        if (memchr(value.data, *bytes, value.size))
            return true;
    }
    return false;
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

static bool is_quoted(cbind_bytes value)
{
    return value.size > 0 && value.data[0] == '"';
}

static cbind_bytes read_token(struct reader *reader)
{
    const uint8_t *start = reader->at;
    while (reader->at < reader->end && is_token_byte(*reader->at))
        reader->at++;
    return span(start, reader->at);
}

/* Comments are bound too, since some readers take them for a part of the value. */
static void read_filler(struct reader *reader)
{
    const uint8_t *after;
    while ((reader->at = skip_space(reader->at, reader->end)) < reader->end && *reader->at == '(' &&
           (after = rfc5322_skip_enclosed(reader->at, reader->end))) {
        tlv_add_folded(reader->tlv, TLV_COMMENT, span(reader->at, after));
        reader->at = after;
    }
}

static bool take(struct reader *reader, uint8_t byte)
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
    if (take(reader, '"')) {
        reader->at = rfc5322_skip_enclosed(start, reader->end);
        if (!reader->at)
            return false;
        *value = span(start, reader->at);
        return true;
    }
    *value = read_token(reader);
    const uint8_t *next = skip_space(reader->at, reader->end);
    /* GMime, for one, drops all parameters behind an empty value. */
    if (next == reader->end || *next == ';' || (*next == '(' && next > reader->at))
        return value->size > 0 || next == reader->end;
    reader->at = find_byte(start, reader->end, ';');
    *value = span_trim(span(start, reader->at));
    return find_byte(start, reader->at, '"') == reader->at;
}

/* NAME, NAME*, NAME*3 or NAME*3*. */
static bool split_name(struct parameter *parameter, cbind_bytes name)
{
    const uint8_t *star = find_byte(name.data, span_end(name), '*');
    parameter->name = span(name.data, star);
    parameter->section = WHOLE;
    if (star == span_end(name))
        return name.size > 0;
    parameter->escaped = span_end(name)[-1] == '*';
    uint64_t section = 0;
    if (star + 1 < span_end(name)) {
        cbind_bytes digits = span(star + 1, span_end(name) - parameter->escaped);
        if (!words_to_number((const char *)digits.data, digits.size, &section) ||
            section >= MIME_PARAMETERS_MAX || (digits.size > 1 && digits.data[0] == '0'))
            return false;
    }
    parameter->section = (int)section;
    return star > name.data;
}

static enum mime_status read_parameters(struct reader *reader)
{
    for (read_filler(reader); reader->at < reader->end; read_filler(reader)) {
        if (!take(reader, ';'))
            return MIME_MALFORMED;
        read_filler(reader);
        if (reader->at == reader->end || *reader->at == ';')
            continue;
        if (reader->count == MIME_PARAMETERS_MAX)
            return MIME_TOO_COMPLEX;
        struct parameter *parameter = &reader->parameters[reader->count++];
        *parameter = (struct parameter){0};
        if (!split_name(parameter, read_token(reader)))
            return MIME_MALFORMED;
        reader->at = skip_space(reader->at, reader->end);
        if (!take(reader, '=') || !read_value(reader, &parameter->value))
            return MIME_MALFORMED;
    }
    return MIME_OK;
}

static int compare_names(cbind_bytes a, cbind_bytes b)
{
    int order = strncasecmp((const char *)a.data, (const char *)b.data, smaller(a.size, b.size));
    return order != 0 ? order : (a.size > b.size) - (a.size < b.size);
}

static int compare_parameters(const void *left, const void *right)
{
    const struct parameter *a = left;
    const struct parameter *b = right;
    int order = compare_names(a->name, b->name);
    return order != 0 ? order : a->section - b->section;
}

/* Takes CHARSET'LANGUAGE' off the front of a first section. */
static bool take_charset(cbind_bytes *value, cbind_bytes *label)
{
    const uint8_t *end = span_end(*value);
    const uint8_t *first = find_byte(value->data, end, '\'');
    const uint8_t *second = first < end ? find_byte(first + 1, end, '\'') : end;
    if (second == end || has_any(span(first + 1, second), " \t;=\\"))
        return false;
    *label = span(value->data, first);
    *value = span(second + 1, end);
    return true;
}

static enum mime_status append_section(struct reader *reader, const struct parameter *parameter,
                                       cbind_bytes *label)
{
    struct buffer *out = &reader->value;
    cbind_bytes value = parameter->value;
    if (!is_quoted(value)) {
        for (size_t i = 0; i < value.size; i++) {
            if (!is_token_byte(value.data[i]))
                return MIME_UNDECODABLE;
        }
    } else if (has_needless_pair(value)) {
        return MIME_UNDECODABLE;
    } else if (parameter->escaped) {
        value = span(value.data + 1, span_end(value) - 1);
    } else {
        return rfc5322_unquote(value, out) ? MIME_OK : MIME_NO_MEMORY;
    }
    if (parameter->escaped && parameter->section == 0 && !take_charset(&value, label))
        return MIME_UNDECODABLE;
    size_t start = out->size;
    size_t size = value.size;
    if (!buffer_append(out, value.data, size))
        return MIME_NO_MEMORY;
    if (parameter->escaped && size > 0 && !words_percent_decode((char *)out->data + start, &size))
        return MIME_UNDECODABLE;
    out->size = start + size;
    return MIME_OK;
}

/* Joins the sections of one parameter, as UTF-8 where they name a charset. */
static enum mime_status decode_value(struct reader *reader, const struct parameter *sections,
                                     size_t count, cbind_bytes *value)
{
    cbind_bytes label = span_of_string("");
    reader->value.size = reader->converted.size = 0;
    for (size_t i = 0; i < count; i++) {
        enum mime_status status = append_section(reader, &sections[i], &label);
        if (status != MIME_OK)
            return status;
    }
    *value = span_of_buffer(&reader->value);
    if (sections->section == WHOLE)
        return MIME_OK;
    enum mime_status status = content_to_utf8(label, value, &reader->converted);
    return status == MIME_OK && rfc5322_has_control(*value) ? MIME_UNDECODABLE : status;
}

static enum mime_status add_value(struct reader *reader, const struct parameter *sections,
                                  size_t count)
{
    cbind_bytes value;
    enum mime_status status = decode_value(reader, sections, count, &value);
    if (status == MIME_OK)
        phrase_add(reader->tlv, value);
    if (status != MIME_UNDECODABLE)
        return status;
    for (size_t i = 0; i < count; i++) {
        if (sections[i].escaped)
            tlv_add(reader->tlv, TLV_OPTION, span_of_string("*"));
        tlv_add_folded(reader->tlv, TLV_RAW, sections[i].value);
    }
    return MIME_OK;
}

/* Mailers give a file's name both plainly and in sections. Where the two agree, one is enough. */
static enum mime_status bind_parameter(struct reader *reader, const struct parameter *same,
                                       size_t count)
{
    struct buffer *bytes = &reader->tlv->bytes;
    size_t whole = same->section == WHOLE;
    tlv_add_lower(reader->tlv, TLV_PARAMETER, same->name);
    size_t first = bytes->size;
    enum mime_status status = whole ? add_value(reader, same, 1) : MIME_OK;
    size_t second = bytes->size;
    if (status == MIME_OK && count > whole)
        status = add_value(reader, same + whole, count - whole);
    if (bytes->size - second == second - first && second > first &&
        memcmp(bytes->data + first, bytes->data + second, second - first) == 0)
        bytes->size = second;
    return status;
}

/* Only a boundary that every reader spells alike: no sections, quoted pairs or encoded words. */
static enum mime_status keep_boundary(struct content_type *media, const struct parameter *parameter)
{
    cbind_bytes value = parameter->value;
    bool quoted = is_quoted(value);
    if (quoted)
        value = span(value.data + 1, span_end(value) - 1);
    if (parameter->section != WHOLE || value.size == 0 || value.size > MIME_BOUNDARY_MAX ||
        value.data[value.size - 1] == ' ' || span_find(value, "=?"))
        return MIME_MALFORMED;
    for (size_t i = 0; i < value.size; i++) {
        uint8_t byte = value.data[i];
        if (byte < ' ' || byte >= 0x7f || byte == '\\' || (!quoted && (byte == ' ' || byte == '(')))
            return MIME_MALFORMED;
    }
    media->boundary = value;
    return MIME_OK;
}

static enum mime_status keep_text_parameter(struct reader *reader, const struct parameter *same,
                                            size_t count)
{
    struct content_type *media = reader->media;
    /* These values are not bound, so they must not hold what could pass for another parameter. */
    for (size_t i = 0; i < count; i++) {
        if (has_any(same[i].value, ";="))
            return MIME_MALFORMED;
    }
    cbind_bytes value;
    enum mime_status status = decode_value(reader, same, count, &value);
    if (status != MIME_OK)
        return status == MIME_UNDECODABLE ? MIME_MALFORMED : status;
    if (span_is(same->name, "format")) {
        media->flowed = span_is(value, "flowed");
    } else if (span_is(same->name, "delsp")) {
        media->delsp = span_is(value, "yes");
    } else {
        /* A quoted label may be folded, and the line end of a fold changes on the way. */
        size_t size = 0;
        for (size_t i = 0; i < value.size && size < sizeof media->charset - 1; i++) {
            if (value.data[i] != '\r' && value.data[i] != '\n')
                media->charset[size++] = (char)lower_case(value.data[i]);
        }
    }
    return MIME_OK;
}

/* `same` holds all parameters of one name, in order of section. */
static enum mime_status use_parameter(struct reader *reader, const struct parameter *same,
                                      size_t count)
{
    struct content_type *media = reader->media;
    while (count > 1 && same[1].section == WHOLE && span_equal(same[0].value, same[1].value)) {
        same++;
        count--;
    }
    int first = same->section == WHOLE ? WHOLE : 0;
    for (size_t i = 0; i < count; i++) {
        if (same[i].section != first + (int)i)
            return MIME_MALFORMED;
    }
    cbind_bytes name = same->name;
    bool given_twice = first == WHOLE && count > 1;
    if (reader->is_type && content_type_is(media, "multipart/") && span_is(name, "boundary"))
        return given_twice ? MIME_MALFORMED : keep_boundary(media, same);
    if (reader->is_type && ((content_type_is(media, "text/") && span_is(name, "charset")) ||
                            (content_type_is(media, "text/plain") &&
                             (span_is(name, "format") || span_is(name, "delsp")))))
        return given_twice ? MIME_MALFORMED : keep_text_parameter(reader, same, count);
    media->has_name = media->has_name || span_is(name, reader->is_type ? "name" : "filename");
    return bind_parameter(reader, same, count);
}

static enum mime_status finish_field(struct reader *reader)
{
    struct parameter parameters[MIME_PARAMETERS_MAX];
    reader->parameters = parameters;
    reader->value.budget = reader->converted.budget = reader->tlv->bytes.budget;
    enum mime_status status = read_parameters(reader);
    qsort(parameters, reader->count, sizeof *parameters, compare_parameters);
    for (size_t i = 0, next = 0; status == MIME_OK && i < reader->count; i = next) {
        while (next < reader->count && !compare_names(parameters[i].name, parameters[next].name))
            next++;
        status = use_parameter(reader, &parameters[i], next - i);
    }
    reader->parameters = NULL;
    buffer_release(&reader->value);
    buffer_release(&reader->converted);
    return status;
}

enum mime_status content_type_parse(struct content_type *media, cbind_bytes value, struct tlv *tlv)
{
    struct reader reader = {media, tlv, value.data, span_end(value), .is_type = true};
    reader.at = skip_space(reader.at, reader.end);
    cbind_bytes type = read_token(&reader);
    bool has_subtype = type.size > 0 && take(&reader, '/') && read_token(&reader).size > 0;
    type = span(type.data, reader.at);
    if (!(has_subtype || span_is(type, "text")) || type.size >= sizeof media->type)
        return MIME_MALFORMED;
    tlv_add_lower(tlv, TLV_TYPE, type);
    if (!has_subtype) /* as before MIME */
        type = span_of_string("text/plain");
    for (size_t i = 0; i < type.size; i++)
        media->type[i] = (char)lower_case(type.data[i]);
    return finish_field(&reader);
}

enum mime_status content_disposition_parse(struct content_type *media, cbind_bytes value,
                                           struct tlv *tlv)
{
    struct reader reader = {media, tlv, value.data, span_end(value), .is_type = false};
    reader.at = skip_space(reader.at, reader.end);
    cbind_bytes disposition = read_token(&reader);
    media->is_attachment = disposition.size > 0 && !span_is(disposition, "inline");
    tlv_add_lower(tlv, TLV_DISPOSITION, disposition);
    return finish_field(&reader);
}
