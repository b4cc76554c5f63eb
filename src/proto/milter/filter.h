/* Applies the mail policy to a whole message: has it signed or verified, and gives a disposition.
 */
#ifndef PROTO_MILTER_FILTER_H
#define PROTO_MILTER_FILTER_H

#include "mail/disposition.h"
#include "ops/mail/job.h"
#include "proto/milter/macros.h"
#include "proto/milter/message_buffer.h"
#include "proto/session_env.h"

struct filter {
    /* The caller sets these, and zeroes the rest. They must outlive the filter. */
    struct session_env *env;
    const struct request_context *context;
    const struct macros *macros;
    const struct message_buffer *message;
    bool may_change_body;

    struct disposition disposition;
    char domain[CBIND_SIGNER_MAX + 1]; /* in From, for the log; may be empty */

    struct mail_origin origin;
    enum requirement required;
    const char *not_signed; /* see struct screening */
    struct async async;
    struct mail_job job;
};

/*
 * Both return true once `disposition` is set. Otherwise the filter calls the env's `wake` when it
 * can go on; a call of filter_continue before that does no harm.
 */
bool filter_start(struct filter *filter);
bool filter_continue(struct filter *filter);
/* Frees what the disposition borrows, and cancels any wait. Also takes a zeroed filter. */
void filter_release(struct filter *filter);

#endif
