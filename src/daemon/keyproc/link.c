#include "daemon/keyproc/link.h"

#include <assert.h>
#include <errno.h>
#include <stdlib.h>
#include <string.h>
#include <sys/queue.h>
#include <unistd.h>

#include "daemon/events.h"
#include "daemon/keyproc/wire.h"

#define UNSENT_MAX (16 * MIB)
#define UNSENT_KEPT (64 * KIB)
#define INPUT_SIZE (32 * KIB)

static const char process_lost[] = "the key process does not answer; try again later";

struct waiter {
    TAILQ_ENTRY(waiter) siblings;
    struct sign_job *job; /* NULL once it is cancelled */
    uint32_t id;
    uint64_t queued_at; /* in ticks */
};

TAILQ_HEAD(waiters, waiter);

struct key_link {
    const struct config *config;
    struct event_base *base;
    int fd; /* -1 until it is opened */
    bool is_lost;
    bool in_callback; /* then key_link_free only sets `is_unwanted` */
    bool is_unwanted;
    struct event *readable;
    struct event *writable;
    struct event *next_turn; /* sends after one more poll, so that more requests share a write */
    struct event *tick;      /* each second, while anything waits */
    /* Ticks are counted, not time, so that a machine that was suspended loses no key process. */
    uint64_t ticks;
    uint64_t heard_at;
    uint32_t last_id;
    struct waiters sent;   /* for their first answer, which comes in this order */
    struct waiters queued; /* for a token */
    struct buffer unsent;
    size_t input_size;
    uint8_t input[INPUT_SIZE];
};

static void finish_waiter(struct waiters *list, struct waiter *waiter, unsigned code,
                          cbind_bytes body)
{
    struct sign_job *job = waiter->job;
    TAILQ_REMOVE(list, waiter, siblings);
    assert(TAILQ_FIRST(list) != waiter); /* the static analyzer cannot tell */
    free(waiter);
    if (!job)
        return;
    if (code == FAULT_NONE) {
        job->signature.size = body.size;
        memcpy(job->signature.data, body.data, body.size);
    } else {
        fault_set(&job->fault, (enum fault_code)code, "%.*s", (int)body.size, body.data);
    }
    job->done(job->done_arg);
}

static void refuse_first(struct waiters *list, const char *message)
{
    finish_waiter(list, TAILQ_FIRST(list), FAULT_BUSY,
                  (cbind_bytes){(const uint8_t *)message, strlen(message)});
}

/* The main thread and the monitor see the control socket end, and replace the process. */
static void give_up(struct key_link *link)
{
    link->is_lost = true;
    shutdown(link->config->key_process, SHUT_RDWR);
    event_del(link->readable);
    event_del(link->writable);
    event_del(link->next_turn);
    event_del(link->tick);
    buffer_release(&link->unsent);
    while (!TAILQ_EMPTY(&link->sent))
        refuse_first(&link->sent, process_lost);
    while (!TAILQ_EMPTY(&link->queued))
        refuse_first(&link->queued, process_lost);
}

static void take_answer(struct key_link *link, const struct sign_answer *answer, cbind_bytes body)
{
    struct waiters *list = &link->sent;
    struct waiter *waiter = TAILQ_FIRST(list);
    if (!waiter || waiter->id != answer->id) {
        list = &link->queued;
        for (waiter = TAILQ_FIRST(list); waiter && waiter->id != answer->id;)
            waiter = TAILQ_NEXT(waiter, siblings);
    }
    /* A token may answer after its time is up. */
    if (!waiter)
        return;
    if (answer->code != SIGN_QUEUED) {
        finish_waiter(list, waiter, answer->code, body);
        return;
    }
    TAILQ_REMOVE(list, waiter, siblings);
    waiter->queued_at = link->ticks;
    TAILQ_INSERT_TAIL(&link->queued, waiter, siblings);
}

static bool receive_answers(struct key_link *link)
{
    ssize_t got =
        recv(link->fd, link->input + link->input_size, INPUT_SIZE - link->input_size, MSG_DONTWAIT);
    if (got <= 0)
        return got < 0 && (errno == EAGAIN || errno == EINTR);
    link->input_size += (size_t)got;
    link->heard_at = link->ticks;
    size_t at = 0;
    struct sign_answer answer;
    while (link->input_size - at >= sizeof answer) {
        memcpy(&answer, link->input + at, sizeof answer);
        if (answer.size > CBIND_RAW_SIGNATURE_MAX || answer.code > SIGN_QUEUED)
            return false;
        if (link->input_size - at - sizeof answer < answer.size)
            break;
        take_answer(link, &answer, (cbind_bytes){link->input + at + sizeof answer, answer.size});
        at += sizeof answer + answer.size;
    }
    link->input_size -= at;
    memmove(link->input, link->input + at, link->input_size);
    return true;
}

static bool send_requests(struct key_link *link)
{
    struct buffer *unsent = &link->unsent;
    if (unsent->size == 0)
        return true;
    ssize_t sent = send(link->fd, unsent->data, unsent->size, MSG_DONTWAIT | MSG_NOSIGNAL);
    if (sent < 0 && errno != EAGAIN && errno != EINTR)
        return false;
    if (sent > 0) {
        unsent->size -= (size_t)sent;
        memmove(unsent->data, unsent->data + sent, unsent->size);
    }
    if (unsent->size > 0)
        return event_add(link->writable, NULL) == 0;
    if (unsent->capacity > UNSENT_KEPT)
        buffer_release(unsent);
    return true;
}

static bool count_tick(struct key_link *link)
{
    link->ticks++;
    while (!TAILQ_EMPTY(&link->queued) &&
           link->ticks - TAILQ_FIRST(&link->queued)->queued_at > SIGN_WAIT_SECONDS)
        refuse_first(&link->queued, "the key's token does not answer; try again later");
    if (TAILQ_EMPTY(&link->sent) && TAILQ_EMPTY(&link->queued))
        event_del(link->tick);
    return TAILQ_EMPTY(&link->sent) || link->ticks - link->heard_at <= SIGN_WAIT_SECONDS;
}

static void on_link_event(evutil_socket_t fd, short what, void *arg)
{
    struct key_link *link = arg;
    (void)fd;
    link->in_callback = true;
    if (!(what & EV_READ    ? receive_answers(link)
          : what & EV_WRITE ? send_requests(link)
                            : count_tick(link)))
        give_up(link);
    link->in_callback = false;
    if (link->is_unwanted)
        key_link_free(link);
}

static void on_next_turn(evutil_socket_t fd, short what, void *link)
{
    (void)what;
    on_link_event(fd, EV_WRITE, link);
}

static void close_link(struct key_link *link)
{
    free_event(link->readable);
    free_event(link->writable);
    free_event(link->next_turn);
    link->readable = link->writable = link->next_turn = NULL;
    if (link->fd >= 0)
        close(link->fd);
    link->fd = -1;
}

static bool open_link(struct key_link *link)
{
    int ends[2];
    if (socketpair(AF_UNIX, SOCK_STREAM | SOCK_CLOEXEC, 0, ends) != 0)
        return false;
    link->fd = ends[0];
    link->readable = event_new(link->base, link->fd, EV_READ | EV_PERSIST, on_link_event, link);
    link->writable = event_new(link->base, link->fd, EV_WRITE, on_link_event, link);
    link->next_turn = evtimer_new(link->base, on_next_turn, link);
    bool ok = link->readable && link->writable && link->next_turn &&
              event_add(link->readable, NULL) == 0 &&
              wire_send_descriptor(link->config->key_process, 0, ends[1]);
    close(ends[1]);
    if (!ok)
        close_link(link);
    return ok;
}

struct key_link *key_link_new(struct event_base *base, const struct config *config)
{
    struct key_link *link = calloc(1, sizeof *link);
    if (!link)
        return NULL;
    link->config = config;
    link->base = base;
    link->fd = -1;
    TAILQ_INIT(&link->sent);
    TAILQ_INIT(&link->queued);
    link->tick = event_new(base, -1, EV_PERSIST, on_link_event, link);
    if (!link->tick) {
        free(link);
        return NULL;
    }
    /* Now, since descriptors may be short later. After a failure, each request tries again. */
    if (config->key_process >= 0)
        open_link(link);
    return link;
}

static void free_waiters(struct waiters *list)
{
    for (struct waiter *next = TAILQ_FIRST(list), *waiter; (waiter = next); free(waiter))
        next = TAILQ_NEXT(waiter, siblings);
}

void key_link_free(struct key_link *link)
{
    if (!link)
        return;
    link->is_unwanted = true;
    if (link->in_callback)
        return;
    close_link(link);
    event_free(link->tick);
    free_waiters(&link->sent);
    free_waiters(&link->queued);
    buffer_release(&link->unsent);
    free(link);
}

bool key_link_is_lost(const struct key_link *link)
{
    return link->is_lost;
}

static void cancel_waiter(void *waiter)
{
    ((struct waiter *)waiter)->job = NULL;
}

static bool submit(struct key_link *link, struct sign_job *job, size_t key)
{
    struct sign_request request = {++link->last_id, (uint32_t)key, (uint32_t)job->input.size};
    bool was_empty = link->unsent.size == 0;
    if (link->unsent.size >= UNSENT_MAX ||
        !buffer_reserve(&link->unsent, sizeof request + request.size) ||
        !(evtimer_pending(link->tick, NULL) || start_timer(link->tick, 1000)))
        return false;
    struct waiter *waiter = malloc(sizeof *waiter);
    if (!waiter)
        return false;
    *waiter = (struct waiter){.job = job, .id = request.id};
    if (TAILQ_EMPTY(&link->sent))
        link->heard_at = link->ticks;
    TAILQ_INSERT_TAIL(&link->sent, waiter, siblings);
    job->cancel = cancel_waiter;
    job->cancel_arg = waiter;
    buffer_append(&link->unsent, &request, sizeof request);
    buffer_append(&link->unsent, job->input.data, request.size);
    if (was_empty && !start_timer(link->next_turn, 0))
        event_active(link->writable, EV_WRITE, 0);
    return true;
}

bool key_link_sign(struct key_link *link, struct sign_job *job, bool *is_quick)
{
    const struct key_table *keys = &link->config->signing_keys;
    const struct key_row *row = key_table_find(keys, job->key);
    *is_quick = row && !row->in_token;
    if (!row)
        fault_set(&job->fault, FAULT_NO_KEY, "the daemon has no such private key");
    else if (job->input.size > sign_input_max(link->config))
        fault_set(&job->fault, FAULT_TOO_LARGE,
                  "a signature's headers and context are longer than limits.line allows");
    else if (link->is_lost || (link->fd < 0 && !open_link(link)))
        fault_set(&job->fault, FAULT_BUSY, "%s", process_lost);
    else if (!submit(link, job, (size_t)(row - keys->rows)))
        fault_no_memory(&job->fault);
    return job->fault.code != FAULT_NONE;
}
