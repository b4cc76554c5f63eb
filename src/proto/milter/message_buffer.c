#include "proto/milter/message_buffer.h"

#include <string.h>
#include <strings.h>

#include "mail/mail.h"
#include "util/span.h"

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

void message_buffer_init(struct message_buffer *message, size_t limit, struct budget *budget)
{
    *message = (struct message_buffer){.bytes.budget = budget, .limit = limit};
}

void message_buffer_release(struct message_buffer *message)
{
    buffer_release(&message->bytes);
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
static void shrink_to_authors(struct message_buffer *message, enum message_loss loss)
{
    static const char start[] = AUTHOR_FIELD ":";
    if (message->loss != MESSAGE_WHOLE)
        return;
    message->loss = loss;
    struct buffer authors = {0};
    for (size_t at = 0, size; at < message->header_size; at += size) {
        const uint8_t *field = message->bytes.data + at;
        size = measure_field(field, message->header_size - at);
        if (size < strlen(start) || strncasecmp((const char *)field, start, strlen(start)) != 0)
            continue;
        if (authors.size + size > AUTHORS_MAX || !buffer_append(&authors, field, size))
            message->author_lost = true;
    }
    if (message->in_body && !buffer_append_string(&authors, "\r\n"))
        message->author_lost = true;
    buffer_release(&message->bytes);
    message->bytes = authors;
    message->header_size = authors.size;
}

/* Counts `size` more bytes. True if the message is still whole, and there is room for them. */
static bool make_room(struct message_buffer *message, size_t size)
{
    message->size += size;
    if (message->size > message->limit)
        shrink_to_authors(message, MESSAGE_TOO_LARGE);
    if (message->loss != MESSAGE_WHOLE)
        return false;
    size_t room = message->bytes.data || size > FIRST_ROOM ? size : FIRST_ROOM;
    if (buffer_reserve(&message->bytes, room))
        return true;
    shrink_to_authors(message, MESSAGE_NO_MEMORY);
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
        if (!is_blank((uint8_t)fold[1]))
            return false;
    }
    return field->name_size > 0;
}

/* Takes note of a field that cannot be kept as it came. */
static void lose_field(struct message_buffer *message, size_t size, bool is_author,
                       enum message_loss loss)
{
    message->size += size;
    message->author_lost |= is_author;
    shrink_to_authors(message, loss);
}

static void keep_field(struct message_buffer *message, const struct field *field, bool is_author)
{
    if (make_room(message, field_size(field)))
        append_field(&message->bytes, field);
    else if (is_author && (message->bytes.size + field_size(field) > AUTHORS_MAX ||
                           !append_field(&message->bytes, field)))
        message->author_lost = true;
    message->header_size = message->bytes.size;
}

bool message_buffer_add_field(struct message_buffer *message, struct packet packet)
{
    size_t size = packet.size + packet.lost;
    struct field field = {0};
    field.name = packet_take_string(&packet, &field.name_size);
    field.value = packet_take_string(&packet, &field.value_size);
    if (message->in_body || (!field.value && packet.lost == 0))
        return false;
    while (field.name_size > 0 && is_blank((uint8_t)field.name[field.name_size - 1]))
        field.name_size--;
    if (words_equal_any_case(field.name, field.name_size, MAIL_RESULT_HEADER))
        message->result_headers++;
    bool is_author = words_equal_any_case(field.name, field.name_size, AUTHOR_FIELD);
    if (packet.lost > 0)
        lose_field(message, size, is_author, MESSAGE_NO_MEMORY);
    else if (packet.size > 0 || !is_one_field(&field))
        lose_field(message, size, is_author, MESSAGE_MALFORMED);
    else
        keep_field(message, &field, is_author);
    return true;
}

static void end_header(struct message_buffer *message)
{
    bool whole = make_room(message, strlen("\r\n"));
    if (!buffer_append_string(&message->bytes, "\r\n") && !whole)
        message->author_lost = true;
    message->header_size = message->bytes.size;
    message->in_body = true;
}

void message_buffer_add_body(struct message_buffer *message, const uint8_t *data, size_t size)
{
    if (!message->in_body)
        end_header(message);
    if (make_room(message, size))
        buffer_append(&message->bytes, data, size);
}
