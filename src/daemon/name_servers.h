/*
 * Follows resolv.conf for the resolvers, which cannot open it in the sandbox. A Landlock rule would
 * not do: it names an inode, and the programs that write this file replace it.
 */
#ifndef DAEMON_NAME_SERVERS_H
#define DAEMON_NAME_SERVERS_H

#include <event2/event.h>
#include <sys/stat.h>

#include "daemon/keyproc/monitor.h"

/* Set `monitor`, and zero the rest. */
struct name_servers {
    struct monitor *monitor;
    struct event *timer;
    struct stat seen;
};

/* Reads it now and whenever it changes, if this configuration needs it. False when out of memory.
 */
bool name_servers_follow(struct name_servers *servers, struct event_base *base,
                         const struct config *config);
void name_servers_release(struct name_servers *servers);

#endif
