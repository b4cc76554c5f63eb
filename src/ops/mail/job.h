/*
 * Signs or verifies one message, waiting where it must. The milter uses it directly, and so do
 * MAIL-SIGN and MAIL-VERIFY.
 */
#ifndef OPS_MAIL_JOB_H
#define OPS_MAIL_JOB_H

#include "mail/mail.h"
#include "ops/async.h"

enum mail_task { MAIL_TASK_NONE, MAIL_TASK_SIGN, MAIL_TASK_VERIFY };

struct mail_job {
    /* The caller sets these, and zeroes the rest. They must outlive the job. */
    struct async *async;
    cbind_bytes message; /* is not copied */
    struct budget *budget;
    const char *key_name; /* NULL for the first key of the author's domain */
    bool sign_dkim_signed;
    bool lists_contents; /* as in mail_options */
    enum mail_carrier carrier;
    bool prefers_header; /* under `auto`: the caller knows a recipient among `header_addresses` */
    /*
     * Says what to do, once the header is read. `mail` is NULL if memory ran out. For large mail it
     * is called on another thread.
     */
    enum mail_task (*choose)(void *arg, const struct mail *mail);
    void *choose_arg;

    /* The result, borrowed until mail_job_release. */
    struct mail *mail;
    enum mail_task task;
    enum mail_reason reason; /* if mail_reason_is_failure, the members below say nothing */
    const char *forbidden;   /* with MAIL_NO_KEY: a signer whose key this caller may not use */
    const cbind_key *key;
    const struct mail_plan *plan;     /* if it is signed */
    const struct mail_result *result; /* if it is verified */

    void (*next)(struct mail_job *job);
    bool is_large;
    cbind_context *own_context;
    cbind_bytes signing_input;
    cbind_bytes signature;
};

/*
 * Both return true once the result stands. Otherwise `async` is pending: continue after its
 * `ready`. An earlier call does no harm.
 */
bool mail_job_start(struct mail_job *job);
bool mail_job_continue(struct mail_job *job);
/* Call async_release first. Also takes a zeroed job. */
void mail_job_release(struct mail_job *job);

#endif
