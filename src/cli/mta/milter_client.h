/*
 * The mail server's side of the milter protocol, for one message. It does no I/O, and knows only
 * the replies that cbindd gives.
 */
#ifndef CLI_MTA_MILTER_CLIENT_H
#define CLI_MTA_MILTER_CLIENT_H

#include <event2/buffer.h>

#include "proto/milter/packet.h"
#include "util/span.h"

/* What the server knows about a message. An empty span says nothing. */
struct envelope {
    cbind_bytes daemon_name;
    cbind_bytes client; /* "192.0.2.1:1234" or "[2001:db8::1]:1234" */
    cbind_bytes login;
    cbind_bytes queue_id;
    cbind_bytes recipients; /* each ends in LF */
};

struct milter_client {
    cbind_bytes message; /* with CR LF; borrowed */
    struct packet_reader reader;
    struct buffer top;     /* fields that go above the header */
    struct buffer changed; /* fields that replace the first of their name */
    struct buffer added;   /* fields that go below the header */
    struct buffer body;
    bool has_body;
    bool is_quarantined;
    char refusal[256]; /* an SMTP reply; empty if the message is accepted */
};

enum milter_progress { MILTER_INCOMPLETE, MILTER_DONE, MILTER_FAILED };

void milter_client_init(struct milter_client *client, cbind_bytes message, struct budget *budget);
void milter_client_release(struct milter_client *client);

/* Writes the whole conversation, which refers to the message. False without memory. */
bool milter_client_ask(const struct milter_client *client, const struct envelope *envelope,
                       struct evbuffer *output);
/* Takes the daemon's bytes, however they are split. */
enum milter_progress milter_client_feed(struct milter_client *client, cbind_bytes bytes);
/* After MILTER_DONE: the header with all changes. A line ends in LF or CR LF. */
bool milter_client_header(const struct milter_client *client, struct buffer *header,
                          cbind_bytes *body);

#endif
