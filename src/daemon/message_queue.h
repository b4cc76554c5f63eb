/* The one way from other threads into a worker's event loop. */
#ifndef DAEMON_MESSAGE_QUEUE_H
#define DAEMON_MESSAGE_QUEUE_H

#include <event2/event.h>
#include <pthread.h>
#include <stdbool.h>

/* A member of the struct that it carries, so that posting cannot fail. */
struct queue_entry {
    struct queue_entry *next;
    void (*handle)(struct queue_entry *entry);
};

struct message_queue {
    pthread_mutex_t lock;
    struct queue_entry *first;
    struct queue_entry **last;
    int wake_fd;
    struct event *listening;
    void (*woken)(struct message_queue *queue);
};

/* On the loop, entries are handled in order, then `woken` is called. Close it also on failure. */
bool message_queue_open(struct message_queue *queue, struct event_base *base,
                        void (*woken)(struct message_queue *));
void message_queue_close(struct message_queue *queue);

/* From any thread. */
void message_queue_post(struct message_queue *queue, struct queue_entry *entry);
void message_queue_wake(struct message_queue *queue);

#endif
