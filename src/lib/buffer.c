#include "lib/buffer.h"

#include <stdlib.h>

bool cbind_buffer_grow(struct cbind_buffer *buffer, size_t extra)
{
    /* Callers budget by capacity, so the slack is modest. */
    size_t needed = buffer->size + extra;
    size_t capacity = needed + needed / 4 + 256;
    void *data = NULL;
    if (buffer->size <= SIZE_MAX / 4 && extra <= SIZE_MAX / 4)
        data = realloc(buffer->on_heap ? buffer->data : NULL, capacity);
    if (!data) {
        buffer->failed = true;
        return false;
    }
    if (!buffer->on_heap && buffer->size > 0)
        memcpy(data, buffer->data, buffer->size);
    buffer->data = data;
    buffer->capacity = capacity;
    buffer->on_heap = true;
    return true;
}

void cbind_buffer_release(struct cbind_buffer *buffer)
{
    if (buffer->on_heap)
        free(buffer->data);
    *buffer = (struct cbind_buffer){0};
}
