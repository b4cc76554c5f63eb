#include "daemon/scheduling.h"

#include <sched.h>
#include <stdlib.h>

static bool has_milter(const struct config *config)
{
    const struct listener_config *listeners = config->listeners.items;
    for (size_t i = 0; i < config->listeners.count; i++) {
        if (listeners[i].protocol == PROTOCOL_MILTER)
            return true;
    }
    return false;
}

/* A wrapper between systemd and the daemon may pass on only the socket that readiness needs. */
static bool under_systemd(void)
{
    return getenv("INVOCATION_ID") || getenv("NOTIFY_SOCKET");
}

/*
 * Postfix writes a message in pieces of 4 KiB. Under the default policy each piece wakes a worker,
 * which takes Postfix's core from it. Under SCHED_BATCH the worker waits for a free core, and then
 * reads many pieces at once.
 *
 * A policy other than the default is the administrator's choice, and is kept. Under systemd the
 * policy is left to the unit, whose SystemCallFilter= may kill a process that calls
 * sched_setscheduler.
 */
void scheduling_set_policy(const struct config *config)
{
    if (has_milter(config) && !under_systemd() && sched_getscheduler(0) == SCHED_OTHER)
        sched_setscheduler(0, SCHED_BATCH, &(struct sched_param){0});
}
