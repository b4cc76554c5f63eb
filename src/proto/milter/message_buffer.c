#include "proto/milter/message_buffer.h"

#include <string.h>
#include <strings.h>

#include "mail/mail.h"
#include "util/words.h"

/* Most mail fits, and so costs one allocation. */
#define FIRST_ROOM (16 * KIB)
#define AUTHORS_MAX (16 * KIB)
#define AUTHOR_FIELD "From"

struct field {
    const char *name;
    size_t name_size;
    const char *value;
    size_t value_size;
};

void intake_init(struct intake *intake, size_t limit, struct budget *budget)
{
    *intake = (struct intake){.bytes.budget = budget, .limit = limit};
}

void intake_release(struct intake *intake)
{
    buffer_release(&intake->bytes);
}

static bool is_blank(int c)
{
    return c == ' ' || c == '\t';
}

static size_t field_size(const struct field *field)
{
    return field->name_size + strlen(": ") + field->value_size + strlen("\r\n");
}

static bool append_field(struct buffer *bytes, const struct field *field)
{
    size_t size = field_size(field);
    if (!buffer_reserve(bytes, size))
        return false;
    uint8_t *at = mempcpy(bytes->data + bytes->size, field->name, field->name_size);
    at = mempcpy(at, ": ", 2);
    at = mempcpy(at, field->value, field->value_size);
    mempcpy(at, "\r\n", 2);
    bytes->size += size;
    return true;
}

/* The size of the gathered field that starts at `data`, with its folds and line end. */
static size_t measure_field(const uint8_t *data, size_t size)
{
    const uint8_t *end = data + size;
    const uint8_t *at = data;
    do {
        at = memchr(at, '\n', (size_t)(end - at));
        at = at ? at + 1 : end;
    } while (at < end && is_blank(*at));
    return (size_t)(at - data);
}

/* What is left is small and stays off the budget, which may be the very thing that ran out. */
static void shrink_to_authors(struct intake *intake, enum intake_loss loss)
{
    static const char start[] = AUTHOR_FIELD ":";
    if (intake->loss != INTAKE_WHOLE)
        return;
    intake->loss = loss;
    struct buffer authors = {0};
    for (size_t at = 0, size; at < intake->header_size; at += size) {
        const uint8_t *field = intake->bytes.data + at;
        size = measure_field(field, intake->header_size - at);
        if (size < strlen(start) || strncasecmp((const char *)field, start, strlen(start)) != 0)
            continue;
        if (authors.size + size > AUTHORS_MAX || !buffer_append(&authors, field, size))
            intake->author_lost = true;
    }
    if (intake->in_body && !buffer_append_string(&authors, "\r\n"))
        intake->author_lost = true;
    buffer_release(&intake->bytes);
    intake->bytes = authors;
    intake->header_size = authors.size;
}

/* Counts `size` more bytes. True if the message is still whole, and there is room for them. */
static bool make_room(struct intake *intake, size_t size)
{
    intake->size += size;
    if (intake->size > intake->limit)
        shrink_to_authors(intake, INTAKE_TOO_LARGE);
    if (intake->loss != INTAKE_WHOLE)
        return false;
    size_t room = intake->bytes.data || size > FIRST_ROOM ? size : FIRST_ROOM;
    if (buffer_reserve(&intake->bytes, room))
        return true;
    shrink_to_authors(intake, INTAKE_NO_MEMORY);
    return false;
}

static bool is_one_field(const struct field *field)
{
    for (size_t i = 0; i < field->name_size; i++) {
        uint8_t c = (uint8_t)field->name[i];
        if (c <= ' ' || c > '~' || c == ':')
            return false;
    }
    for (const char *fold = field->value; (fold = strchr(fold, '\n')); fold++) {
        if (!is_blank(fold[1]))
            return false;
    }
    return field->name_size > 0;
}

/* Takes note of a field that cannot be kept as it came. */
static void lose_field(struct intake *intake, size_t size, bool is_author, enum intake_loss loss)
{
    intake->size += size;
    intake->author_lost |= is_author;
    shrink_to_authors(intake, loss);
}

static void keep_field(struct intake *intake, const struct field *field, bool is_author)
{
    if (make_room(intake, field_size(field)))
        append_field(&intake->bytes, field);
    else if (is_author && (intake->bytes.size + field_size(field) > AUTHORS_MAX ||
                           !append_field(&intake->bytes, field)))
        intake->author_lost = true;
    intake->header_size = intake->bytes.size;
}

bool intake_add_field(struct intake *intake, struct packet packet)
{
    size_t size = packet.size + packet.lost;
    struct field field = {0};
    field.name = packet_take_string(&packet, &field.name_size);
    field.value = packet_take_string(&packet, &field.value_size);
    if (intake->in_body || (!field.value && packet.lost == 0))
        return false;
    while (field.name_size > 0 && is_blank(field.name[field.name_size - 1]))
        field.name_size--;
    if (words_equal_any_case(field.name, field.name_size, MAIL_RESULT_HEADER))
        intake->result_headers++;
    bool is_author = words_equal_any_case(field.name, field.name_size, AUTHOR_FIELD);
    if (packet.lost > 0)
        lose_field(intake, size, is_author, INTAKE_NO_MEMORY);
    else if (packet.size > 0 || !is_one_field(&field))
        lose_field(intake, size, is_author, INTAKE_MALFORMED);
    else
        keep_field(intake, &field, is_author);
    return true;
}

static void end_header(struct intake *intake)
{
    bool whole = make_room(intake, strlen("\r\n"));
    if (!buffer_append_string(&intake->bytes, "\r\n") && !whole)
        intake->author_lost = true;
    intake->header_size = intake->bytes.size;
    intake->in_body = true;
}

void intake_add_body(struct intake *intake, const uint8_t *data, size_t size)
{
    if (!intake->in_body)
        end_header(intake);
    if (make_room(intake, size))
        buffer_append(&intake->bytes, data, size);
}
