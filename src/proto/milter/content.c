#include "proto/milter/content.h"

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

void content_init(struct content *content, size_t limit, struct budget *budget)
{
    *content = (struct content){.bytes.budget = budget, .limit = limit};
}

void content_release(struct content *content)
{
    buffer_release(&content->bytes);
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
static void shrink_to_authors(struct content *content, enum content_loss loss)
{
    static const char start[] = AUTHOR_FIELD ":";
    if (content->loss != CONTENT_WHOLE)
        return;
    content->loss = loss;
    struct buffer authors = {0};
    for (size_t at = 0, size; at < content->header_size; at += size) {
        const uint8_t *field = content->bytes.data + at;
        size = measure_field(field, content->header_size - at);
        if (size < strlen(start) || strncasecmp((const char *)field, start, strlen(start)) != 0)
            continue;
        if (authors.size + size > AUTHORS_MAX || !buffer_append(&authors, field, size))
            content->author_lost = true;
    }
    if (content->in_body && !buffer_append_string(&authors, "\r\n"))
        content->author_lost = true;
    buffer_release(&content->bytes);
    content->bytes = authors;
    content->header_size = authors.size;
}

/* Counts `size` more bytes. True if the message is still whole, and there is room for them. */
static bool make_room(struct content *content, size_t size)
{
    content->size += size;
    if (content->size > content->limit)
        shrink_to_authors(content, CONTENT_TOO_LARGE);
    if (content->loss != CONTENT_WHOLE)
        return false;
    size_t room = content->bytes.data || size > FIRST_ROOM ? size : FIRST_ROOM;
    if (buffer_reserve(&content->bytes, room))
        return true;
    shrink_to_authors(content, CONTENT_NO_MEMORY);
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
static void lose_field(struct content *content, size_t size, bool is_author, enum content_loss loss)
{
    content->size += size;
    content->author_lost |= is_author;
    shrink_to_authors(content, loss);
}

static void keep_field(struct content *content, const struct field *field, bool is_author)
{
    if (make_room(content, field_size(field)))
        append_field(&content->bytes, field);
    else if (is_author && (content->bytes.size + field_size(field) > AUTHORS_MAX ||
                           !append_field(&content->bytes, field)))
        content->author_lost = true;
    content->header_size = content->bytes.size;
}

bool content_add_field(struct content *content, struct packet packet)
{
    size_t size = packet.size + packet.lost;
    struct field field = {0};
    field.name = packet_take_string(&packet, &field.name_size);
    field.value = packet_take_string(&packet, &field.value_size);
    if (content->in_body || (!field.value && packet.lost == 0))
        return false;
    while (field.name_size > 0 && is_blank(field.name[field.name_size - 1]))
        field.name_size--;
    if (words_equal_any_case(field.name, field.name_size, MAIL_RESULT_HEADER))
        content->result_headers++;
    bool is_author = words_equal_any_case(field.name, field.name_size, AUTHOR_FIELD);
    if (packet.lost > 0)
        lose_field(content, size, is_author, CONTENT_NO_MEMORY);
    else if (packet.size > 0 || !is_one_field(&field))
        lose_field(content, size, is_author, CONTENT_MALFORMED);
    else
        keep_field(content, &field, is_author);
    return true;
}

static void end_header(struct content *content)
{
    bool whole = make_room(content, strlen("\r\n"));
    if (!buffer_append_string(&content->bytes, "\r\n") && !whole)
        content->author_lost = true;
    content->header_size = content->bytes.size;
    content->in_body = true;
}

void content_add_body(struct content *content, const uint8_t *data, size_t size)
{
    if (!content->in_body)
        end_header(content);
    if (make_room(content, size))
        buffer_append(&content->bytes, data, size);
}
