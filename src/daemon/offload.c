#include "daemon/offload.h"

#include "util/macros.h"

static void open_result(struct letter *letter)
{
    struct offload *offload = CONTAINER_OF(letter, struct offload, letter);
    pthread_join(offload->thread, NULL);
    offload->finished(offload);
}

static void *run(void *arg)
{
    struct offload *offload = arg;
    offload->work(offload->arg);
    mailbox_post(offload->mailbox, &offload->letter);
    return NULL;
}

bool offload_start(struct offload *offload)
{
    offload->letter.open = open_result;
    return pthread_create(&offload->thread, NULL, run, offload) == 0;
}
