#include "ops/async.h"

#include <stdlib.h>
#include <string.h>

#include "ops/example.h"

static void on_done(void *arg)
{
    struct async *async = arg;
    async->pending = false;
    async->ready(async->ready_arg);
}

static void do_work(void *arg)
{
    const struct async *async = arg;
    async->work(async->work_arg);
}

void async_run(struct async *async, bool is_long, void (*work)(void *arg), void *arg)
{
    async->work = work;
    async->work_arg = arg;
    async->pending = is_long && async->env->offload;
    if (async->pending)
        async->env->offload(async->env, do_work, on_done, async);
    else
        work(arg);
}

static void drop_keys(struct async *async)
{
    key_search_free(async->search);
    cbind_keyring_free(async->example_keys);
    async->search = NULL;
    async->example_keys = NULL;
}

bool async_find_keys(struct async *async, const cbind_document *document, const char *signer)
{
    drop_keys(async);
    struct key_source keys = async->env->keys;
    if (async->for_text && signer && strcmp(signer, EXAMPLE_SIGNER) == 0 &&
        !(keys.ring && cbind_keyring_has_signer(keys.ring, signer))) {
        keys.ring = async->example_keys = example_keyring_new();
        if (!keys.ring)
            return false;
    }
    async->search = key_search_start(&keys, document, signer, on_done, async);
    async->pending = async->search && key_search_pending(async->search);
    return async->search != NULL;
}

bool async_find_named_keys(struct async *async, const struct key_name *names, size_t count)
{
    async->search = key_search_start_named(&async->env->keys, names, count, on_done, async);
    async->pending = async->search && key_search_pending(async->search);
    return async->search != NULL;
}

static void on_signed(void *arg)
{
    struct async *async = arg;
    async->sign_job->cancel = NULL;
    on_done(async);
}

static bool sign_at_once(const struct op_env *env, struct sign_job *job)
{
    cbind_error error;
    if (!cbind_key_sign(env->crypto, job->key, job->input, &job->signature, &error))
        fault_from_library(&job->fault, &error);
    return true;
}

void async_sign(struct async *async, const cbind_key *key, cbind_bytes input)
{
    const struct op_env *env = async->env;
    struct sign_job *job = async->sign_job = malloc(sizeof *job);
    if (!job)
        return;
    *job = (struct sign_job){.key = key, .input = input, .done = on_signed, .done_arg = async};
    async->pending = !(env->sign ? env->sign : sign_at_once)(env, job);
}

bool async_signature(const struct async *async, cbind_bytes *signature, struct fault *fault)
{
    const struct sign_job *job = async->sign_job;
    if (!job)
        return fault_no_memory(fault);
    *signature = (cbind_bytes){job->signature.data, job->signature.size};
    if (job->fault.code != FAULT_NONE)
        *fault = job->fault;
    return job->fault.code == FAULT_NONE;
}

void async_release(struct async *async)
{
    struct sign_job *job = async->sign_job;
    if (job && job->cancel)
        job->cancel(job->cancel_arg);
    free(job);
    drop_keys(async);
}

const cbind_key *op_pick_key(const struct op_env *env, op_key_fn *pick, const char *signer,
                             const char *name, struct fault *fault)
{
    if (pick)
        return pick(env, signer, name, fault);
    const cbind_key *key =
        env->keys.ring ? cbind_keyring_signing_key(env->keys.ring, signer, name) : NULL;
    if (!key)
        fault_set(fault, FAULT_NO_KEY, "there is no private key%s%s%s%s", name ? " named " : "",
                  name ? name : "", signer ? " for " : "", signer ? signer : "");
    return key;
}
