/* The one way from other threads into a worker's event loop. */
#ifndef DAEMON_MESSAGE_QUEUE_H
#define DAEMON_MESSAGE_QUEUE_H

#include <event2/event.h>
#include <pthread.h>
#include <stdbool.h>

/* A member of the struct that it carries, so that posting cannot fail. */
struct letter {
    struct letter *next;
    void (*open)(struct letter *letter);
};

struct mailbox {
    pthread_mutex_t lock;
    struct letter *first;
    struct letter **last;
    int bell;
    struct event *listening;
    void (*rung)(struct mailbox *mailbox);
};

/* On the loop, letters are opened in order, and then `rung` is called. Close it also on failure. */
bool mailbox_open(struct mailbox *mailbox, struct event_base *base, void (*rung)(struct mailbox *));
void mailbox_close(struct mailbox *mailbox);

/* From any thread. */
void mailbox_post(struct mailbox *mailbox, struct letter *letter);
void mailbox_ring(struct mailbox *mailbox);

#endif
