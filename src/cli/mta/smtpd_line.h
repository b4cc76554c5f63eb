/* Reads the lines that OpenSMTPD sends to a filter (smtpd-filters(7), versions 0.6 and 0.7). */
#ifndef CLI_MTA_SMTPD_LINE_H
#define CLI_MTA_SMTPD_LINE_H

#include "util/span.h"

/* smtpd takes 64 KiB from a client. */
#define SMTPD_LINE_MAX MIB

/* All spans point into the line. */
struct smtpd_line {
    bool is_request;   /* "filter": it wants an answer. Otherwise "report" */
    bool is_version_6; /* of OpenSMTPD before 7.4 */
    cbind_bytes event;
    uint64_t session;
    uint64_t token; /* of a request */
    cbind_bytes parameters;
};

/* Takes a line without its LF. False for anything but a report or request about smtp-in. */
bool smtpd_line_parse(cbind_bytes text, struct smtpd_line *line);
/* Takes the text up to the next "|", or all of it, off the front. */
cbind_bytes smtpd_take_field(cbind_bytes *rest);
/* The user of a link-auth report; empty unless the login succeeded. */
cbind_bytes smtpd_login(const struct smtpd_line *line);

#endif
