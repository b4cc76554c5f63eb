#include "proto/milter/filter.h"

#include "mail/signer.h"

/* With MAIL_TASK_NONE the disposition is set already. */
static enum mail_task apply_policy(void *arg, const struct mail *mail)
{
    struct filter *filter = arg;
    struct screening screening =
        disposition_screen(filter->context->env.mail_policy, &filter->origin, mail,
                           filter->message->loss, filter->message->author_lost);
    filter->required = screening.required;
    filter->not_signed = screening.not_signed;
    if (mail)
        mail_guess_domain(mail, filter->domain);
    filter->disposition = screening.disposition;
    if (screening.decided)
        return MAIL_TASK_NONE;
    return screening.outgoing ? MAIL_TASK_SIGN : MAIL_TASK_VERIFY;
}

static struct disposition disposition_of_job(const struct filter *filter)
{
    const struct mail_policy *policy = filter->context->env.mail_policy;
    const struct mail_job *job = &filter->job;
    if (job->forbidden)
        return disposition_skipped(REASON_FORBIDDEN);
    if (job->result)
        return disposition_verified(policy, job->result, filter->required);
    if (job->task == MAIL_TASK_VERIFY)
        return disposition_failed(policy, mail_reason_name(job->reason), false, filter->required);
    if (job->reason != MAIL_OK)
        return disposition_unsigned(policy, job->reason);
    if (job->plan->changes_body && !filter->may_change_body)
        return disposition_failed(policy, REASON_UNSUPPORTED, true, REQUIRE_NOTHING);
    return disposition_signed(policy, job->plan, job->key);
}

/* Nobody expects a stranger's mail to be signed here, unless it is from a domain with a key. */
static const char *why_not_signed(const struct filter *filter)
{
    if (filter->not_signed)
        return filter->not_signed;
    const struct mail_result *result = filter->job.result;
    if (!result || result->signature || !filter->domain[0])
        return NULL;
    const struct op_env *env = &filter->context->env;
    bool has_key = cbind_keyring_signing_key(env->keys.ring, filter->domain, NULL) ||
                   signer_parent_key(filter->domain, NULL, env->keys.ring, env->subdomain_keys);
    return has_key ? REASON_NOT_OUTGOING : NULL;
}

bool filter_start(struct filter *filter)
{
    const struct request_context *context = filter->context;
    const struct buffer *bytes = &filter->message->bytes;
    const struct macros *macros = filter->macros;
    filter->origin =
        (struct mail_origin){context->listener_signs, macros->daemon_name, macros->login,
                             macros->client.size > 0 ? &macros->client : NULL};
    filter->async =
        (struct async){.env = &context->env, .ready = session_wake, .ready_arg = filter->env};
    filter->job = (struct mail_job){
        .async = &filter->async,
        .message = {bytes->data, bytes->size},
        .budget = bytes->budget,
        .sign_dkim_signed = context->env.mail_policy->sign_dkim_signed,
        .carrier = context->env.mail_policy->carrier,
        .prefers_header = macros->has_header_recipient,
        .choose = apply_policy,
        .choose_arg = filter,
    };
    mail_job_start(&filter->job);
    return filter_continue(filter);
}

bool filter_continue(struct filter *filter)
{
    if (!mail_job_continue(&filter->job))
        return false;
    if (filter->job.task != MAIL_TASK_NONE)
        filter->disposition = disposition_of_job(filter);
    disposition_explain(&filter->disposition, why_not_signed(filter));
    return true;
}

void filter_release(struct filter *filter)
{
    async_release(&filter->async);
    mail_job_release(&filter->job);
    *filter = (struct filter){0};
}
