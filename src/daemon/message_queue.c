#include "daemon/message_queue.h"

#include <sys/eventfd.h>
#include <unistd.h>

static void on_wake(evutil_socket_t wake_fd, short what, void *arg)
{
    struct message_queue *queue = arg;
    eventfd_t count;
    (void)what;
    eventfd_read(wake_fd, &count);
    pthread_mutex_lock(&queue->lock);
    struct queue_entry *next = queue->first;
    queue->first = NULL;
    queue->last = &queue->first;
    pthread_mutex_unlock(&queue->lock);
    while (next) {
        struct queue_entry *entry = next;
        next = entry->next;
        entry->handle(entry);
    }
    queue->woken(queue);
}

bool message_queue_open(struct message_queue *queue, struct event_base *base,
                        void (*woken)(struct message_queue *))
{
    *queue = (struct message_queue){.lock = PTHREAD_MUTEX_INITIALIZER, .woken = woken};
    queue->last = &queue->first;
    queue->wake_fd = eventfd(0, EFD_CLOEXEC | EFD_NONBLOCK);
    if (queue->wake_fd < 0)
        return false;
    queue->listening = event_new(base, queue->wake_fd, EV_READ | EV_PERSIST, on_wake, queue);
    return queue->listening && event_add(queue->listening, NULL) == 0;
}

void message_queue_close(struct message_queue *queue)
{
    if (queue->listening)
        event_free(queue->listening);
    if (queue->wake_fd >= 0)
        close(queue->wake_fd);
}

void message_queue_post(struct message_queue *queue, struct queue_entry *entry)
{
    entry->next = NULL;
    pthread_mutex_lock(&queue->lock);
    bool was_empty = !queue->first;
    *queue->last = entry;
    queue->last = &entry->next;
    pthread_mutex_unlock(&queue->lock);
    if (was_empty)
        message_queue_wake(queue);
}

void message_queue_wake(struct message_queue *queue)
{
    eventfd_write(queue->wake_fd, 1);
}
