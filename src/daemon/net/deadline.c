#include "daemon/net/deadline.h"

static struct deadline deadline_after(uint64_t since, size_t seconds, const char *message)
{
    return (struct deadline){since + (uint64_t)seconds * 1000, message};
}

static struct deadline earlier_deadline(struct deadline a, struct deadline b)
{
    return a.at <= b.at ? a : b;
}

struct deadline deadline_for(const struct timeouts_config *timeouts, enum protocol_kind protocol,
                             enum session_state state, bool sending,
                             const struct activity *activity)
{
    if (sending) {
        struct deadline stall = deadline_after(activity->moved, timeouts->stall,
                                               "the client stopped reading (timeouts.stall)");
        if (protocol == PROTOCOL_MILTER)
            return stall;
        return earlier_deadline(stall,
                                deadline_after(activity->started, timeouts->request,
                                               "the client reads too slowly (timeouts.request)"));
    }
    /* Whatever the session is waiting for, such as DNS, has its own timeout. */
    if (state == SESSION_WAITING)
        return (struct deadline){DEADLINE_NEVER, NULL};
    /* An MTA is silent for as long as its SMTP client is, also in the middle of a message. */
    if (protocol == PROTOCOL_MILTER)
        return deadline_after(state == SESSION_IDLE ? activity->moved : activity->started,
                              timeouts->milter, "the MTA took too long (timeouts.milter)");
    if (state == SESSION_IDLE)
        return deadline_after(activity->moved, timeouts->idle, "no request came (timeouts.idle)");
    return earlier_deadline(deadline_after(activity->moved, timeouts->stall,
                                           "the request stopped coming (timeouts.stall)"),
                            deadline_after(activity->started, timeouts->request,
                                           "the request took too long (timeouts.request)"));
}

uint64_t deadline_grace(enum protocol_kind protocol)
{
    /* A proxy that keeps HTTP connections alive may be sending on any of them. */
    return protocol == PROTOCOL_HTTP ? 1000 : 250;
}
