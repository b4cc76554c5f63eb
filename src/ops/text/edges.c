#include "ops/text/edges.h"

#include <string.h>

#include "lib/cbind.h"
#include "ops/explain.h"
#include "util/macros.h"

void edges_feed(struct edges *edges, const uint8_t *data, size_t size)
{
    size_t first = smaller(size, EDGE_SIZE - edges->first_size);
    memcpy(edges->first + edges->first_size, data, first);
    edges->first_size += first;

    size_t last = smaller(size, EDGE_SIZE);
    memmove(edges->last, edges->last + last, EDGE_SIZE - last);
    memcpy(edges->last + EDGE_SIZE - last, data + size - last, last);
}

static bool holds(const uint8_t *edge, const char *part)
{
    return memmem(edge, EDGE_SIZE, part, strlen(part)) != NULL;
}

const char *edges_warning(const struct edges *edges)
{
    if (holds(edges->first, "-----BEGIN PGP SIGNED MESSAGE-----"))
        return WARNING_PGP_SIGNED;
    return holds(edges->last, "\r" CBIND_END_LINE) ? WARNING_CR_LINE_ENDS : NULL;
}
