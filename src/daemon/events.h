/* Two small helpers for libevent. */
#ifndef DAEMON_EVENTS_H
#define DAEMON_EVENTS_H

#include <event2/event.h>
#include <stdbool.h>
#include <stdint.h>

/* Like event_free, but accepts NULL. */
static inline void free_event(struct event *event)
{
    if (event)
        event_free(event);
}

/* evtimer_add in milliseconds. False if that fails or the timer is NULL. */
static inline bool start_timer(struct event *timer, uint64_t ms)
{
    struct timeval wait = {(time_t)(ms / 1000), (suseconds_t)(ms % 1000 * 1000)};
    return timer && event_add(timer, &wait) == 0;
}

#endif
