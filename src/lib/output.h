/* Buffers small writes, so that the cbind_write_fn is called less often. */
#ifndef LIB_OUTPUT_H
#define LIB_OUTPUT_H

#include <string.h>

#include "lib/cbind.h"

struct cbind_output {
    cbind_write_fn write;
    void *arg;
    bool stopped; /* `write` has returned false, and is not called again */
    size_t size;
    uint8_t data[4096];
};

static inline void cbind_output_init(struct cbind_output *output, cbind_write_fn write, void *arg)
{
    output->write = write;
    output->arg = arg;
    output->stopped = false;
    output->size = 0;
}

static inline void cbind_output_send(struct cbind_output *output, const void *data, size_t size)
{
    if (size > 0 && !output->stopped)
        output->stopped = !output->write(output->arg, data, size);
}

/* False if any write so far has failed. */
static inline bool cbind_output_flush(struct cbind_output *output)
{
    cbind_output_send(output, output->data, output->size);
    output->size = 0;
    return !output->stopped;
}

static inline void cbind_output_put(struct cbind_output *output, const void *data, size_t size)
{
    if (size > sizeof output->data - output->size) {
        cbind_output_flush(output);
        if (size > sizeof output->data / 2) {
            cbind_output_send(output, data, size);
            return;
        }
    }
    memcpy(output->data + output->size, data, size);
    output->size += size;
}

static inline void cbind_output_text(struct cbind_output *output, const char *text)
{
    cbind_output_put(output, text, strlen(text));
}

#endif
