#include "mime/header.h"

#include "mime/lines.h"

#define KNOWN(name, kind)                                                                          \
    {                                                                                              \
        name, sizeof(name) - 1, kind                                                               \
    }

static const struct {
    const char *name;
    size_t size;
    enum field_kind kind;
} known_fields[] = {
    KNOWN("From", FIELD_FROM),
    KNOWN("To", FIELD_TO),
    KNOWN("Cc", FIELD_CC),
    KNOWN("Reply-To", FIELD_REPLY_TO),
    KNOWN("Subject", FIELD_SUBJECT),
    KNOWN("Date", FIELD_DATE),
    KNOWN("Message-ID", FIELD_MESSAGE_ID),
    KNOWN("In-Reply-To", FIELD_IN_REPLY_TO),
    KNOWN("References", FIELD_REFERENCES),
    KNOWN("Mail-Reply-To", FIELD_MAIL_REPLY_TO),
    KNOWN("Mail-Followup-To", FIELD_MAIL_FOLLOWUP_TO),
    KNOWN("DKIM-Signature", FIELD_DKIM_SIGNATURE),
    KNOWN("Cbind-Signature", FIELD_CBIND_SIGNATURE),
    KNOWN("MIME-Version", FIELD_MIME_VERSION),
    KNOWN("Content-Type", FIELD_TYPE),
    KNOWN("Content-Transfer-Encoding", FIELD_ENCODING),
    KNOWN("Content-Disposition", FIELD_DISPOSITION),
    KNOWN("Content-Length", FIELD_MEASURE),
    KNOWN("Content-MD5", FIELD_MEASURE),
    KNOWN("X-MIME-Autoconverted", FIELD_MEASURE),
    KNOWN("Content-ID", FIELD_DESCRIPTION),
    KNOWN("Content-Description", FIELD_DESCRIPTION),
    KNOWN("Content-Location", FIELD_DESCRIPTION),
    KNOWN("Content-Base", FIELD_DESCRIPTION),
};

static enum field_kind kind_of(cbind_bytes name)
{
    for (size_t i = 0; i < COUNT_OF(known_fields); i++) {
        if (known_fields[i].size == name.size && span_is(name, known_fields[i].name))
            return known_fields[i].kind;
    }
    return FIELD_OTHER;
}

void header_begin(struct header *header, struct buffer *fields, const uint8_t *start)
{
    *header = (struct header){
        .bytes = {start, 0}, .fields = fields, .first = fields->size / sizeof(struct field)};
}

static enum mime_status add_field(struct header *header, cbind_bytes line)
{
    const uint8_t *end = span_end(line);
    const uint8_t *colon = line.data;
    while (colon < end && *colon != ':' && *colon > ' ' && *colon < 0x7f)
        colon++;
    if (colon == line.data || colon == end || *colon != ':')
        return MIME_REFUSE(&header->problem, "a line of a header is neither a field nor a fold");
    if (header->first + header->count == HEADER_FIELDS_MAX)
        return mime_refuse(&header->problem, MIME_TOO_COMPLEX,
                           "the message has more than 10,000 header fields");
    cbind_bytes name = span(line.data, colon);
    struct field field = {kind_of(name), name, .value.data = colon + 1};
    if (!buffer_append(header->fields, &field, sizeof field))
        return MIME_NO_MEMORY;
    header->count++;
    return MIME_OK;
}

enum mime_status header_add_line(struct header *header, cbind_bytes line, const uint8_t *next)
{
    /* Some readers end a field at a bare CR or a NUL, and would see other fields than we do. */
    if (memchr(line.data, '\r', line.size) || memchr(line.data, 0, line.size))
        return MIME_REFUSE(&header->problem, "a line of a header holds a NUL or a bare CR");
    if (header->count == 0 || !is_blank(line.data[0])) {
        enum mime_status status = add_field(header, line);
        if (status != MIME_OK)
            return status;
    }
    struct field *last = (struct field *)(header->fields->data + header->fields->size) - 1;
    last->value = span(last->value.data, span_end(line));
    last->end = next;
    header->bytes = span(header->bytes.data, next);
    return MIME_OK;
}

size_t header_count(const struct header *header, enum field_kind kind)
{
    size_t count = 0;
    for (size_t i = 0; i < header->count; i++)
        count += header_field(header, i)->kind == kind;
    return count;
}

const struct field *header_find(const struct header *header, enum field_kind kind)
{
    for (size_t i = 0; i < header->count; i++) {
        if (header_field(header, i)->kind == kind)
            return header_field(header, i);
    }
    return NULL;
}

const struct field *header_find_name(const struct header *header, const char *name)
{
    for (size_t i = 0; i < header->count; i++) {
        if (span_is(header_field(header, i)->name, name))
            return header_field(header, i);
    }
    return NULL;
}

static bool write_string(const char *string, cbind_write_fn write, void *arg)
{
    return write(arg, string, strlen(string));
}

bool header_write_field(cbind_bytes name, const char *value, const char *line_end,
                        cbind_write_fn write, void *arg)
{
    return write(arg, name.data, name.size) && write_string(": ", write, arg) &&
           lines_write(span_of_string(value), line_end, write, arg) &&
           write_string(line_end, write, arg);
}

static bool write_old_field(const struct field *field, const struct mail_edit *edits,
                            size_t edit_count, const char *line_end, cbind_write_fn write,
                            void *arg)
{
    for (size_t i = 0; i < edit_count; i++) {
        if (span_is(field->name, edits[i].name))
            return header_write_field(field->name, edits[i].value, line_end, write, arg);
    }
    return write(arg, field->name.data, (size_t)(field->end - field->name.data)) &&
           (field->end[-1] == '\n' || write_string(line_end, write, arg));
}

bool header_write(const struct header *header, const struct mail_edit *edits, size_t edit_count,
                  const char *line_end, cbind_write_fn write, void *arg)
{
    for (size_t i = 0; i < header->count; i++) {
        if (!write_old_field(header_field(header, i), edits, edit_count, line_end, write, arg))
            return false;
    }
    for (size_t i = 0; i < edit_count; i++) {
        if (!edits[i].exists && !header_write_field(span_of_string(edits[i].name), edits[i].value,
                                                    line_end, write, arg))
            return false;
    }
    return true;
}
