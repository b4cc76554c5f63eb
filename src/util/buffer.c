#include "util/buffer.h"

#include <openssl/evp.h>
#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#define FIRST_CAPACITY 256

/* Apart, so that the usual case in buffer_reserve is small enough to be inlined. */
__attribute__((noinline)) static bool grow(struct buffer *buffer, size_t more)
{
    if (more > SIZE_MAX / 2 - buffer->size)
        return false;
    size_t before = buffer->capacity;
    /* Large buffers grow in smaller steps, so that little of the budget lies idle. */
    size_t capacity = before < MIB ? before * 2 : before + before / 4;
    if (capacity < buffer->size + more)
        capacity = buffer->size + more;
    if (capacity < FIRST_CAPACITY)
        capacity = FIRST_CAPACITY;
    if (!budget_resize(buffer->budget, &buffer->capacity, capacity))
        return false;
    uint8_t *data = realloc(buffer->data, capacity);
    if (!data) {
        budget_record(buffer->budget, &buffer->capacity, before);
        return false;
    }
    buffer->data = data;
    return true;
}

bool buffer_reserve(struct buffer *buffer, size_t more)
{
    return (buffer->data && more <= buffer->capacity - buffer->size) || grow(buffer, more);
}

bool buffer_append(struct buffer *buffer, const void *data, size_t size)
{
    if (size == 0)
        return true;
    if (!buffer_reserve(buffer, size))
        return false;
    memcpy(buffer->data + buffer->size, data, size);
    buffer->size += size;
    return true;
}

bool buffer_append_string(struct buffer *buffer, const char *string)
{
    return buffer_append(buffer, string, strlen(string));
}

bool buffer_printf(struct buffer *buffer, const char *format, ...)
{
    size_t needed = 0;
    while (buffer_reserve(buffer, needed + 1)) {
        size_t room = buffer->capacity - buffer->size;
        va_list arguments;
        va_start(arguments, format);
        int size = vsnprintf((char *)buffer->data + buffer->size, room, format, arguments);
        va_end(arguments);
        if (size < 0)
            return false;
        needed = (size_t)size;
        if (needed < room) {
            buffer->size += needed;
            return true;
        }
    }
    return false;
}

bool buffer_append_base64(struct buffer *buffer, const void *data, size_t size)
{
    if (size > 1024 * MIB || !buffer_reserve(buffer, (size + 2) / 3 * 4 + 1))
        return false;
    buffer->size += (size_t)EVP_EncodeBlock(buffer->data + buffer->size, data, (int)size);
    return true;
}

bool buffer_terminate(struct buffer *buffer)
{
    if (!buffer_reserve(buffer, 1))
        return false;
    buffer->data[buffer->size] = 0;
    return true;
}

bool buffer_write(void *buffer, const void *data, size_t size)
{
    return buffer_append(buffer, data, size);
}

bool write_nothing(void *arg, const void *data, size_t size)
{
    (void)arg, (void)data, (void)size;
    return true;
}

void buffer_release(struct buffer *buffer)
{
    free(buffer->data);
    buffer->data = NULL;
    buffer->size = 0;
    budget_record(buffer->budget, &buffer->capacity, 0);
}

void buffer_wipe(struct buffer *buffer)
{
    if (buffer->data)
        explicit_bzero(buffer->data, buffer->capacity);
    buffer_release(buffer);
}
