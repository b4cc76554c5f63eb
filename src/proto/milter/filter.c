#include "proto/milter/filter.h"

#include <string.h>

/* More than this would hold up the loop's other connections. A header is slower, byte for byte. */
#define MESSAGE_ON_LOOP_MAX (4 * MIB)
#define HEADER_ON_LOOP_MAX (256 * KIB)

static void end_wait(void *arg)
{
    struct filter *filter = arg;
    filter->waiting = false;
    filter->env->calls->wake(filter->env);
}

/* Does `work`, on another thread if it is long and the message has its own context; then `next`. */
static void run(struct filter *filter, bool is_long, void (*work)(void *filter),
                void (*next)(struct filter *filter))
{
    filter->next = next;
    filter->waiting = is_long && filter->own_context &&
                      filter->env->calls->offload(filter->env, work, end_wait, filter);
    if (!filter->waiting)
        work(filter);
}

static void fail(struct filter *filter, enum mail_reason reason)
{
    filter->disposition = disposition_failed(filter->context->mail, mail_reason_name(reason), false,
                                             filter->required);
}

/* ---- Outgoing mail ---- */

static void sign(void *arg)
{
    struct filter *filter = arg;
    struct mail_sign_options options = {
        .key = filter->key,
        .ring = filter->context->env.keys.ring,
        .sign_dkim_signed = filter->context->mail->sign_dkim_signed,
    };
    filter->reason = mail_sign(filter->mail, &options, &filter->plan);
}

static void rule_on_signing(struct filter *filter)
{
    const struct mail_policy *policy = filter->context->mail;
    if (filter->reason != MAIL_OK)
        filter->disposition = disposition_unsigned(policy, filter->reason);
    else if (!filter->may_change_body)
        filter->disposition = disposition_failed(policy, REASON_UNSUPPORTED, true, REQUIRE_NOTHING);
    else
        filter->disposition = disposition_signed(policy, filter->plan, filter->key);
}

static void begin_signing(struct filter *filter)
{
    const struct op_env *env = &filter->context->env;
    const char *domain = mail_author_domain(filter->mail);
    if (domain && cbind_signer_valid(domain, strlen(domain))) {
        struct fault fault;
        filter->key = env->signing_key(env, domain, NULL, &fault);
        if (!filter->key && cbind_keyring_signing_key(env->keys.ring, domain, NULL)) {
            filter->disposition = disposition_skipped(REASON_FORBIDDEN);
            return;
        }
    }
    run(filter, true, sign, rule_on_signing);
}

/* ---- All other mail ---- */

static void digest(void *arg)
{
    struct filter *filter = arg;
    filter->document = mail_verify_begin(filter->mail);
}

static void rule_on_verdict(struct filter *filter)
{
    const struct mail_result *result =
        mail_verify_finish(filter->mail, filter->search ? key_search_find : NULL, filter->search);
    filter->disposition =
        disposition_verified(filter->context->mail, result, filter->required, &filter->origin);
}

static void find_keys(struct filter *filter)
{
    if (filter->document) {
        filter->search = key_search_start(&filter->context->env.keys, filter->document,
                                          mail_author_domain(filter->mail), end_wait, filter);
        if (!filter->search) {
            fail(filter, MAIL_NO_MEMORY);
            return;
        }
        filter->waiting = key_search_pending(filter->search);
    }
    filter->next = rule_on_verdict;
}

/* ---- Which of the two ---- */

static const char *author_of(const struct filter *filter)
{
    return filter->mail && !filter->message->author_lost ? mail_author(filter->mail) : NULL;
}

static void read_header(void *arg)
{
    struct filter *filter = arg;
    const struct op_env *env = &filter->context->env;
    const struct message_buffer *message = filter->message;
    struct mail_options options = {
        .context = filter->own_context ? filter->own_context : env->crypto,
        .budget = message->bytes.budget,
        .limits = env->limits,
    };
    if (message->bytes.data)
        filter->mail = mail_open(message->bytes.data, message->bytes.size, &options);
    const struct mail_policy *policy = filter->context->mail;
    filter->origin = (struct mail_origin){filter->context->listener_signs,
                                          filter->envelope->daemon_name, filter->envelope->login};
    filter->outgoing = policy_is_outgoing(policy, &filter->origin, author_of(filter));
    if (!filter->outgoing)
        filter->required = policy_requirement(policy, message->author_lost ? NULL : filter->mail);
}

static void choose_way(struct filter *filter)
{
    const struct mail_policy *policy = filter->context->mail;
    enum message_loss loss = filter->message->loss;
    if (filter->outgoing && policy_excludes(policy, author_of(filter)))
        filter->disposition = disposition_skipped(REASON_EXCLUDED);
    else if (!filter->mail || loss == MESSAGE_NO_MEMORY)
        fail(filter, MAIL_NO_MEMORY);
    else if (loss == MESSAGE_TOO_LARGE)
        filter->disposition = disposition_failed(policy, REASON_TOO_LARGE, true, filter->required);
    else if (loss == MESSAGE_MALFORMED)
        filter->disposition = disposition_malformed(policy, filter->outgoing, filter->required);
    else if (filter->outgoing)
        begin_signing(filter);
    else
        run(filter, true, digest, find_keys);
}

bool filter_start(struct filter *filter)
{
    bool long_header = filter->message->header_size > HEADER_ON_LOOP_MAX;
    if (long_header || filter->message->bytes.size > MESSAGE_ON_LOOP_MAX)
        filter->own_context = cbind_context_new(NULL);
    run(filter, long_header, read_header, choose_way);
    return filter_continue(filter);
}

bool filter_continue(struct filter *filter)
{
    while (!filter->waiting && filter->next) {
        void (*step)(struct filter *) = filter->next;
        filter->next = NULL;
        step(filter);
    }
    return !filter->waiting;
}

void filter_release(struct filter *filter)
{
    key_search_free(filter->search);
    mail_free(filter->mail);
    cbind_context_free(filter->own_context);
    *filter = (struct filter){0};
}
