/* Long work on a thread of its own, so that it holds up no event loop. */
#ifndef DAEMON_OFFLOAD_H
#define DAEMON_OFFLOAD_H

#include "daemon/message_queue.h"

/* The memory that each job holds bounds their number. */
struct offload {
    void (*work)(void *arg);
    void *arg;
    void (*finished)(struct offload *offload); /* called on the mailbox's loop */
    struct message_queue *queue;
    struct queue_entry entry;
    pthread_t thread;
};

/* The first four members are set. False if no thread can be had. */
bool offload_start(struct offload *offload);

#endif
