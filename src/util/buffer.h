/* A growable byte buffer, charged to a budget. A zeroed buffer is empty and has no budget. */
#ifndef UTIL_BUFFER_H
#define UTIL_BUFFER_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

#include "util/budget.h"
#include "util/macros.h"

struct buffer {
    uint8_t *data; /* NULL until the first growth */
    size_t size;
    size_t capacity;
    struct budget *budget;
};

/* These return false, with the contents unchanged, when the budget or malloc refuses. */
bool buffer_reserve(struct buffer *buffer, size_t more);
bool buffer_append(struct buffer *buffer, const void *data, size_t size);
bool buffer_append_string(struct buffer *buffer, const char *string);
bool buffer_printf(struct buffer *buffer, const char *format, ...) PRINTF_LIKE(2, 3);
/* Appends up to 1 GiB as padded Base64 without line breaks (RFC 4648 section 4), and terminates. */
bool buffer_append_base64(struct buffer *buffer, const void *data, size_t size);
/* Puts a NUL after the contents, not counted in `size`. */
bool buffer_terminate(struct buffer *buffer);
/* buffer_append as a cbind_write_fn. */
bool buffer_write(void *buffer, const void *data, size_t size);
/* A cbind_write_fn for output that nobody wants. */
bool write_nothing(void *arg, const void *data, size_t size);

/* Frees the bytes. The buffer stays usable and keeps its budget. */
void buffer_release(struct buffer *buffer);
/* The same, but zeroes the bytes first. Reserve the full size up front: realloc leaves copies. */
void buffer_wipe(struct buffer *buffer);

#endif
