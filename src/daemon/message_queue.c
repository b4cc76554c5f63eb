#include "daemon/message_queue.h"

#include <sys/eventfd.h>
#include <unistd.h>

static void on_bell(evutil_socket_t bell, short what, void *arg)
{
    struct mailbox *mailbox = arg;
    eventfd_t rings;
    (void)what;
    eventfd_read(bell, &rings);
    pthread_mutex_lock(&mailbox->lock);
    struct letter *next = mailbox->first;
    mailbox->first = NULL;
    mailbox->last = &mailbox->first;
    pthread_mutex_unlock(&mailbox->lock);
    while (next) {
        struct letter *letter = next;
        next = letter->next;
        letter->open(letter);
    }
    mailbox->rung(mailbox);
}

bool mailbox_open(struct mailbox *mailbox, struct event_base *base, void (*rung)(struct mailbox *))
{
    *mailbox = (struct mailbox){.lock = PTHREAD_MUTEX_INITIALIZER, .rung = rung};
    mailbox->last = &mailbox->first;
    mailbox->bell = eventfd(0, EFD_CLOEXEC | EFD_NONBLOCK);
    if (mailbox->bell < 0)
        return false;
    mailbox->listening = event_new(base, mailbox->bell, EV_READ | EV_PERSIST, on_bell, mailbox);
    return mailbox->listening && event_add(mailbox->listening, NULL) == 0;
}

void mailbox_close(struct mailbox *mailbox)
{
    if (mailbox->listening)
        event_free(mailbox->listening);
    if (mailbox->bell >= 0)
        close(mailbox->bell);
}

void mailbox_post(struct mailbox *mailbox, struct letter *letter)
{
    letter->next = NULL;
    pthread_mutex_lock(&mailbox->lock);
    bool was_empty = !mailbox->first;
    *mailbox->last = letter;
    mailbox->last = &letter->next;
    pthread_mutex_unlock(&mailbox->lock);
    if (was_empty)
        mailbox_ring(mailbox);
}

void mailbox_ring(struct mailbox *mailbox)
{
    eventfd_write(mailbox->bell, 1);
}
