/* A text's first and last bytes, which can show why it has no signature where one was expected. */
#ifndef OPS_TEXT_EDGES_H
#define OPS_TEXT_EDGES_H

#include <stddef.h>
#include <stdint.h>

#define EDGE_SIZE 48

/* Starts zeroed. */
struct edges {
    uint8_t first[EDGE_SIZE];
    size_t first_size;
    uint8_t last[EDGE_SIZE];
};

void edges_feed(struct edges *edges, const uint8_t *data, size_t size);
/* The code of a warning about a text without a signature, or NULL. */
const char *edges_warning(const struct edges *edges);

#endif
