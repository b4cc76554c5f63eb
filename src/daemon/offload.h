/* A fixed number of threads for long work, so that it holds up no event loop. */
#ifndef DAEMON_OFFLOAD_H
#define DAEMON_OFFLOAD_H

#include <stdatomic.h>
#include <sys/queue.h>

#include "daemon/message_queue.h"

/* Set the first four members. A connection has at most one job, which bounds their number. */
struct offload_job {
    void (*work)(void *arg);
    void *arg;
    /* When `work` has returned, `entry` is posted to `queue`. */
    struct message_queue *queue;
    struct queue_entry entry;

    bool queued;
    TAILQ_ENTRY(offload_job) link;
};

struct offload_pool {
    pthread_mutex_t lock;
    pthread_cond_t changed;
    TAILQ_HEAD(, offload_job) jobs;
    bool stopping;
    pthread_t *threads;
    size_t thread_count;
    atomic_size_t queued; /* these two are for the counters */
    atomic_size_t running;
};

/* False, with errno set, on failure. Stop it also then. */
bool offload_pool_start(struct offload_pool *pool, size_t threads);
/* Waits for the jobs that run. No other starts, but each can still be cancelled. */
void offload_pool_stop(struct offload_pool *pool);

/* Jobs start in the order in which they came. */
void offload_submit(struct offload_pool *pool, struct offload_job *job);
/* False if the job has started: then its entry is still to come. */
bool offload_cancel(struct offload_pool *pool, struct offload_job *job);

#endif
