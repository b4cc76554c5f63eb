#include "proto/output.h"

#include <stdlib.h>

#define COPIED_MAX (16 * KIB)

static void release_moved(const void *data, size_t size, void *moved)
{
    (void)data;
    (void)size;
    buffer_release(moved);
    free(moved);
}

bool output_move(struct evbuffer *output, struct buffer *bytes)
{
    if (bytes->size <= COPIED_MAX) {
        bool added = bytes->size == 0 || evbuffer_add(output, bytes->data, bytes->size) == 0;
        buffer_release(bytes);
        return added;
    }
    struct buffer *moved = malloc(sizeof *moved);
    if (!moved) {
        buffer_release(bytes);
        return false;
    }
    *moved = *bytes;
    *bytes = (struct buffer){.budget = moved->budget};
    if (evbuffer_add_reference(output, moved->data, moved->size, release_moved, moved) == 0)
        return true;
    release_moved(NULL, 0, moved);
    return false;
}

static int append_piece(const char *piece, size_t size, void *text)
{
    return buffer_append(text, piece, size) ? 0 : -1;
}

bool output_json(struct buffer *text, const json_t *value)
{
    return value && json_dump_callback(value, append_piece, text, JSON_COMPACT) == 0;
}
