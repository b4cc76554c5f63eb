#include "daemon/offload.h"

#include <errno.h>
#include <stdlib.h>

static void dequeue(struct offload_pool *pool, struct offload_job *job)
{
    TAILQ_REMOVE(&pool->jobs, job, link);
    job->queued = false;
    pool->queued--;
}

/* NULL when the pool stops. */
static struct offload_job *await_job(struct offload_pool *pool)
{
    pthread_mutex_lock(&pool->lock);
    while (!pool->stopping && TAILQ_EMPTY(&pool->jobs))
        pthread_cond_wait(&pool->changed, &pool->lock);
    struct offload_job *job = pool->stopping ? NULL : TAILQ_FIRST(&pool->jobs);
    if (job) {
        pool->running++;
        dequeue(pool, job);
    }
    pthread_mutex_unlock(&pool->lock);
    return job;
}

static void *run_jobs(void *arg)
{
    struct offload_pool *pool = arg;
    for (struct offload_job *job; (job = await_job(pool));) {
        job->work(job->arg);
        pool->running--;
        message_queue_post(job->queue, &job->entry);
    }
    return NULL;
}

bool offload_pool_start(struct offload_pool *pool, size_t threads)
{
    *pool = (struct offload_pool){.lock = PTHREAD_MUTEX_INITIALIZER,
                                  .changed = PTHREAD_COND_INITIALIZER,
                                  .threads = calloc(threads, sizeof *pool->threads)};
    TAILQ_INIT(&pool->jobs);
    for (; pool->threads && pool->thread_count < threads; pool->thread_count++) {
        errno = pthread_create(&pool->threads[pool->thread_count], NULL, run_jobs, pool);
        if (errno != 0)
            return false;
    }
    return pool->threads != NULL;
}

void offload_pool_stop(struct offload_pool *pool)
{
    if (!pool->threads)
        return;
    pthread_mutex_lock(&pool->lock);
    pool->stopping = true;
    pthread_cond_broadcast(&pool->changed);
    pthread_mutex_unlock(&pool->lock);
    for (size_t i = 0; i < pool->thread_count; i++)
        pthread_join(pool->threads[i], NULL);
    free(pool->threads);
    pool->threads = NULL;
}

void offload_submit(struct offload_pool *pool, struct offload_job *job)
{
    pthread_mutex_lock(&pool->lock);
    TAILQ_INSERT_TAIL(&pool->jobs, job, link);
    job->queued = true;
    pool->queued++;
    pthread_cond_signal(&pool->changed);
    pthread_mutex_unlock(&pool->lock);
}

bool offload_cancel(struct offload_pool *pool, struct offload_job *job)
{
    pthread_mutex_lock(&pool->lock);
    bool cancelled = job->queued;
    if (cancelled)
        dequeue(pool, job);
    pthread_mutex_unlock(&pool->lock);
    return cancelled;
}
