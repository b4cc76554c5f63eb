#include "ops/mail/job.h"

#include <string.h>

#include "mail/policy.h"
#include "mail/signer.h"

/* More than this would hold up the loop's other connections. A header is slower, byte for byte. */
#define MESSAGE_ON_LOOP_MAX (4 * MIB)
#define HEADER_ON_LOOP_MAX (256 * KIB)

static bool is_large(cbind_bytes message)
{
    if (message.size > MESSAGE_ON_LOOP_MAX)
        return true;
    return message.size > HEADER_ON_LOOP_MAX &&
           !memmem(message.data, HEADER_ON_LOOP_MAX, "\n\r\n", 3) &&
           !memmem(message.data, HEADER_ON_LOOP_MAX, "\n\n", 2);
}

/* ---- Signing ---- */

static void complete_signature(void *arg)
{
    struct mail_job *job = arg;
    job->reason = mail_sign_complete(job->mail, job->signature, &job->plan);
}

static void take_signature(struct mail_job *job)
{
    struct fault fault;
    if (async_signature(job->async, &job->signature, &fault))
        async_run(job->async, job->is_large, complete_signature, job);
    else
        job->reason = fault.code == FAULT_BUSY ? MAIL_SIGNER_UNAVAILABLE : MAIL_INTERNAL;
}

static void ask_for_signature(struct mail_job *job)
{
    job->next = take_signature;
    async_sign(job->async, job->key, job->signing_input);
}

/* To sign with a parent's key, the caller needs the right to sign as that parent. */
static void pick_key(struct mail_job *job, const char *domain)
{
    const struct op_env *env = job->async->env;
    const cbind_key *parent =
        signer_parent_key(domain, job->key_name, env->keys.ring, env->subdomain_keys);
    const char *signer = parent ? cbind_key_signer(parent) : domain;
    const char *name = parent ? cbind_key_name(parent) : job->key_name;
    struct fault fault;
    job->key = op_pick_key(env, env->mail_key, signer, name, &fault);
    if (!job->key && fault.code == FAULT_FORBIDDEN &&
        cbind_keyring_signing_key(env->keys.ring, signer, NULL))
        job->forbidden = signer;
}

static enum mail_carrier choose_carrier(const struct mail_job *job)
{
    const struct mail_policy *policy = job->async->env->mail_policy;
    bool takes_header = job->carrier == MAIL_CARRIER_AUTO &&
                        (job->prefers_header || (policy && policy_wants_header(policy, job->mail)));
    return takes_header ? MAIL_CARRIER_HEADER : job->carrier;
}

static void prepare_signature(struct mail_job *job)
{
    const struct op_env *env = job->async->env;
    const char *domain = mail_author_domain(job->mail);
    if (domain && cbind_signer_valid(domain, strlen(domain)))
        pick_key(job, domain);
    struct mail_sign_options options = {.key = job->key,
                                        .ring = env->keys.ring,
                                        .sign_dkim_signed = job->sign_dkim_signed,
                                        .carrier = choose_carrier(job)};
    job->reason = mail_sign_prepare(job->mail, &options, &job->signing_input);
    if (job->reason == MAIL_OK)
        job->next = ask_for_signature;
}

/* ---- Verifying ---- */

static cbind_key_state find_key(const void *arg, const char *signer, const char *name,
                                const cbind_key **key)
{
    const struct async *async = arg;
    const cbind_keyring *ring = async->env->keys.ring;
    if (async->search)
        return key_search_find(async->search, signer, name, key);
    return ring ? cbind_keyring_find(ring, signer, name, key) : CBIND_KEY_UNKNOWN;
}

static void finish_verdict(void *arg)
{
    struct mail_job *job = arg;
    job->result = mail_verify_finish(job->mail, find_key, job->async);
    job->reason = job->result->reason;
}

static void check_signatures(struct mail_job *job)
{
    async_run(job->async, mail_verify_check(job->mail, find_key, job->async), finish_verdict, job);
}

static void find_keys(struct mail_job *job)
{
    size_t count;
    const struct key_name *names = mail_wanted_keys(job->mail, &count);
    if (count == 0 || async_find_named_keys(job->async, names, count))
        job->next = check_signatures;
    else
        job->reason = MAIL_NO_MEMORY;
}

/* ---- Both ---- */

/* All that must be done before a key is needed. */
static void read_message(void *arg)
{
    struct mail_job *job = arg;
    const struct op_env *env = job->async->env;
    struct mail_options options = {.context = job->is_large ? job->own_context : env->crypto,
                                   .budget = job->budget,
                                   .limits = env->limits,
                                   .ring = env->keys.ring,
                                   .lists_contents = job->lists_contents};
    if (job->message.data)
        job->mail = mail_open(job->message.data, job->message.size, &options);
    job->task = job->choose(job->choose_arg, job->mail);
    if (!job->mail) {
        job->reason = MAIL_NO_MEMORY;
    } else if (job->task == MAIL_TASK_SIGN) {
        prepare_signature(job);
    } else if (job->task == MAIL_TASK_VERIFY) {
        mail_verify_begin(job->mail);
        job->next = find_keys;
    }
}

bool mail_job_start(struct mail_job *job)
{
    /* A context serves one thread at a time, so mail that leaves the loop needs its own. */
    if (job->async->env->offload && is_large(job->message))
        job->own_context = cbind_context_new(NULL);
    job->is_large = job->own_context != NULL;
    async_run(job->async, job->is_large, read_message, job);
    return mail_job_continue(job);
}

bool mail_job_continue(struct mail_job *job)
{
    while (!job->async->pending && job->next) {
        void (*step)(struct mail_job *) = job->next;
        job->next = NULL;
        step(job);
    }
    return !job->async->pending;
}

void mail_job_release(struct mail_job *job)
{
    mail_free(job->mail);
    cbind_context_free(job->own_context);
}
