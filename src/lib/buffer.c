#include "lib/buffer.h"

#include <stdlib.h>
#include <string.h>

static bool grow(struct cbind_buffer *buffer, size_t extra)
{
    if (buffer->size > SIZE_MAX / 4 || extra > SIZE_MAX / 4)
        return false;
    size_t needed = buffer->size + extra;
    /* Callers budget by capacity, so the slack is modest. */
    size_t capacity = needed + needed / 4 + 256;
    void *data = realloc(buffer->on_heap ? buffer->data : NULL, capacity);
    if (!data)
        return false;
    if (!buffer->on_heap && buffer->size > 0)
        memcpy(data, buffer->data, buffer->size);
    buffer->data = data;
    buffer->capacity = capacity;
    buffer->on_heap = true;
    return true;
}

bool cbind_buffer_reserve(struct cbind_buffer *buffer, size_t extra)
{
    if (!buffer->failed && extra > buffer->capacity - buffer->size)
        buffer->failed = !grow(buffer, extra);
    return !buffer->failed;
}

bool cbind_buffer_append(struct cbind_buffer *buffer, const void *data, size_t size)
{
    if (!cbind_buffer_reserve(buffer, size))
        return false;
    if (size > 0)
        memcpy((uint8_t *)buffer->data + buffer->size, data, size);
    buffer->size += size;
    return true;
}

void cbind_buffer_release(struct cbind_buffer *buffer)
{
    if (buffer->on_heap)
        free(buffer->data);
    *buffer = (struct cbind_buffer){0};
}
