/* Takes a gathered message to its ruling: decides whether it is outgoing, and signs or verifies. */
#ifndef PROTO_MILTER_FILTER_H
#define PROTO_MILTER_FILTER_H

#include "mail/disposition.h"
#include "proto/milter/macros.h"
#include "proto/milter/message_buffer.h"
#include "proto/session_env.h"

struct filter {
    /* The caller sets these, and zeroes the rest. They must outlive the filter. */
    struct session_env *env;
    const struct request_context *context;
    const struct macros *envelope;
    const struct message_buffer *message;
    bool may_change_body;

    struct disposition disposition;

    void (*next)(struct filter *filter); /* NULL once the ruling stands */
    bool waiting;                        /* for another thread, or for DNS */
    cbind_context *own_context;
    struct mail *mail;
    bool outgoing;
    enum requirement required;
    struct mail_origin origin;
    const cbind_key *key;
    enum mail_reason reason;
    const struct mail_plan *plan;
    const cbind_document *document;
    struct key_search *search;
};

/*
 * Both return true once `ruling` stands. Otherwise the filter calls the host's `wake` when it can
 * go on; a call of filter_continue before that does no harm.
 */
bool filter_start(struct filter *filter);
bool filter_continue(struct filter *filter);
/* Frees what the ruling borrows, and cancels a look-up. Also takes a zeroed filter. */
void filter_release(struct filter *filter);

#endif
