/* What the MTA's macros and envelope commands say about a connection and its message. */
#ifndef PROTO_MILTER_MACROS_H
#define PROTO_MILTER_MACROS_H

#include "mail/policy.h"
#include "proto/milter/packet.h"

/* A value that is absent or too long is empty. Zeroed, it knows nothing. */
struct macros {
    char daemon_name[POLICY_NAME_MAX + 1];
    char login[POLICY_NAME_MAX + 1];
    char queue_id[64];
    struct address client;     /* its size is 0 unless there is an SMTP client with an IP address */
    bool has_header_recipient; /* one of the policy's `header_addresses` */
    bool announces_mail;       /* the values came for a MAIL command that is still to come */
};

void macros_take(struct macros *macros, struct packet packet);
/* Takes the data of SMFIC_CONNECT. */
void macros_take_client(struct macros *macros, struct packet packet);
/* At MAIL: keeps only what came for this command, so that no message inherits a login. */
void macros_begin_message(struct macros *macros);
void macros_end_message(struct macros *macros);
void macros_end_connection(struct macros *macros);

#endif
