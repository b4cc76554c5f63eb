/* A growable byte buffer. It starts in its owner's array, so small inputs need no malloc. */
#ifndef LIB_BUFFER_H
#define LIB_BUFFER_H

#include <string.h>

#include "lib/cbind.h"

struct cbind_buffer {
    void *data;
    size_t size;
    size_t capacity;
    bool on_heap;
    bool failed; /* stays set once memory has run out, so a series of appends needs one check */
};

/* An empty buffer in `array`, which must stay where it is. A zeroed buffer is valid too. */
#define CBIND_BUFFER_IN(array) ((struct cbind_buffer){.data = (array), .capacity = sizeof(array)})

/* Leaves it zeroed. */
void cbind_buffer_release(struct cbind_buffer *buffer);
bool cbind_buffer_grow(struct cbind_buffer *buffer, size_t extra);

/* Makes room for `extra` more bytes. False when memory runs out. */
static inline bool cbind_buffer_reserve(struct cbind_buffer *buffer, size_t extra)
{
    return extra <= buffer->capacity - buffer->size || cbind_buffer_grow(buffer, extra);
}

static inline bool cbind_buffer_append(struct cbind_buffer *buffer, const void *data, size_t size)
{
    if (size == 0)
        return true;
    if (!cbind_buffer_reserve(buffer, size))
        return false;
    memcpy((uint8_t *)buffer->data + buffer->size, data, size);
    buffer->size += size;
    return true;
}

static inline size_t cbind_buffer_heap(const struct cbind_buffer *buffer)
{
    return buffer->on_heap ? buffer->capacity : 0;
}

static inline cbind_bytes cbind_buffer_bytes(const struct cbind_buffer *buffer)
{
    return (cbind_bytes){buffer->data, buffer->size};
}

#endif
