/* All that we send to the MTA. Each function adds all of its packets to the output, or nothing. */
#ifndef PROTO_MILTER_REPLY_H
#define PROTO_MILTER_REPLY_H

#include <event2/buffer.h>

#include "mail/disposition.h"
#include "proto/milter/message_buffer.h"

/* What both sides agreed to in SMFIC_OPTNEG. */
struct optneg {
    uint32_t version; /* zero before they have */
    uint32_t actions;
    uint32_t flags;
};

/* These return false when out of memory. */
bool reply_optneg(struct evbuffer *output, const struct optneg *optneg);
bool reply_bare(struct evbuffer *output, enum wire_reply reply);
/*
 * The edits and the verdict. On success it may take over the message's bytes, to send them without
 * a copy; they then last until the output is next drained.
 */
bool reply_disposition(struct evbuffer *output, const struct optneg *optneg,
                       const struct disposition *disposition, struct message_buffer *message,
                       struct budget *budget);

#endif
