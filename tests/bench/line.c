/* The line protocol: each connection keeps `pipeline` copies of one request open. */
#include <stdlib.h>
#include <string.h>

#include "load.h"

static const struct job *job;
/* The request, over and over, so that any that are due go out in one write. */
static struct buffer copies;

static void prepare(const struct job *the_job)
{
    job = the_job;
    for (size_t i = 0; i < job->pipeline; i++)
        append(&copies, job->request.data, job->request.size);
}

static void fill_pipeline(struct connection *connection)
{
    while (connection->begun - connection->ended < job->pipeline && load_begin_request(connection))
        connection->unsent_size += job->request.size;
    if (connection->unsent_size > copies.size)
        die("a request was answered before all of it was sent");
    connection->unsent = copies.data + copies.size - connection->unsent_size;
}

static size_t receive(struct connection *connection, const uint8_t *data, size_t size)
{
    size_t used = 0;
    const uint8_t *line_end = NULL;
    while ((line_end = memchr(data + used, '\n', size - used))) {
        const char *reply = (const char *)data + used;
        size_t head_size = (size_t)(line_end + 1 - data) - used;
        if (strncmp(reply, "OK ", 3) != 0)
            die("the server said: %.*s", (int)smaller(head_size - 1, KIB), reply);
        size_t output_size = strtoul(reply + 3, NULL, 10);
        if (output_size > size - used - head_size)
            break;
        load_end_request(connection, data + used, head_size + output_size);
        used += head_size + output_size;
    }
    fill_pipeline(connection);
    return used;
}

const struct load_protocol line_load = {prepare, fill_pipeline, receive};
