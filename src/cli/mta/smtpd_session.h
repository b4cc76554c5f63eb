/* OpenSMTPD's SMTP sessions. Each message goes to the milter on a connection of its own. */
#ifndef CLI_MTA_SMTPD_SESSION_H
#define CLI_MTA_SMTPD_SESSION_H

#include <event2/event.h>

#include "cli/mta/smtpd_line.h"
#include "util/address.h"

#define SMTPD_MEMORY_MAX (512 * MIB)
#define SMTPD_SESSIONS_MAX 65536
#define SMTPD_DAEMON_TIMEOUT_SECONDS 60

/* Set the first group of members, and zero the rest. */
struct smtpd_filter {
    struct event_base *base;
    struct evbuffer *output; /* to smtpd */
    struct address milter;
    const char *daemon_name;
    struct budget *budget;

    void *sessions; /* a tree of tsearch(3) */
    size_t session_count;
};

/* Asks smtpd for the events that smtpd_filter_take needs. */
void smtpd_filter_register(struct smtpd_filter *filter);
/* Every request gets its answer, now or later. What cannot be done defers the message. */
void smtpd_filter_take(struct smtpd_filter *filter, const struct smtpd_line *line);
void smtpd_filter_release(struct smtpd_filter *filter);

#endif
