#include "daemon/offload.h"

#include "util/macros.h"

static void open_result(struct queue_entry *entry)
{
    struct offload *offload = CONTAINER_OF(entry, struct offload, entry);
    pthread_join(offload->thread, NULL);
    offload->finished(offload);
}

static void *run(void *arg)
{
    struct offload *offload = arg;
    offload->work(offload->arg);
    message_queue_post(offload->queue, &offload->entry);
    return NULL;
}

bool offload_start(struct offload *offload)
{
    offload->entry.open = open_result;
    return pthread_create(&offload->thread, NULL, run, offload) == 0;
}
