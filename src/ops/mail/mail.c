/* MAIL-SIGN and MAIL-VERIFY: a mail job on the request's input, with its result as JSON. */
#include "mail/policy.h"
#include "mime/lines.h"
#include "ops/mail/job.h"
#include "ops/mail/mbox.h"
#include "ops/mail/verdict.h"
#include "ops/result.h"
#include "util/json.h"
#include "util/span.h"

static const struct param param_carrier = {
    "carrier", PARAM_CHOICE, .choices = mail_carrier_names,
    .summary =
        "Where the signature travels: in the text, in a header field, or where it does no harm"};
static const struct param param_sign_dkim_signed = {
    "sign-dkim-signed", PARAM_FLAG,
    .summary = "Sign even a message that has a DKIM signature, which then no longer holds"};
static const struct param param_text = {
    "text", PARAM_FLAG,
    .summary = "Also give the signed text, what stands around it, and the main fields"};

struct mail_request {
    struct mail_job job;
    size_t prefix_size; /* of the input, before the message */
    bool wrote_output;
    struct mail_cause cause;
};

static enum mail_task choose_task(void *arg, const struct mail *mail)
{
    struct request *request = arg;
    (void)mail;
    if (!mbox_check(span_of_buffer(&request->message), &request->fault))
        return MAIL_TASK_NONE;
    return request->op->key_use == OP_SIGNS ? MAIL_TASK_SIGN : MAIL_TASK_VERIFY;
}

static uint64_t number_or(const struct params *params, const struct param *param, uint64_t usual)
{
    return params_given(params, param) ? params_number(params, param) : usual;
}

static bool start_job(struct request *request)
{
    struct mail_request *state = request_state(request);
    const struct params *params = &request->params;
    const struct mail_policy *policy = request->env->mail_policy;
    cbind_bytes message = span_of_buffer(&request->message);
    if (message.size > 0) {
        state->prefix_size = mbox_prefix_size(message);
        message = span(message.data + state->prefix_size, span_end(message));
    }
    state->job = (struct mail_job){
        .async = &request->async,
        .message = message,
        .budget = request->env->budget,
        .key_name = params_string(params, &param_key),
        .sign_dkim_signed =
            number_or(params, &param_sign_dkim_signed, policy && policy->sign_dkim_signed),
        .carrier = (enum mail_carrier)number_or(params, &param_carrier,
                                                policy ? policy->carrier : MAIL_CARRIER_BLOCK),
        .lists_contents = request->op->key_use == OP_VERIFIES,
        .choose = choose_task,
        .choose_arg = request,
    };
    return mail_job_start(&state->job);
}

static void find_cause(struct request *request)
{
    struct mail_request *state = request_state(request);
    cbind_bytes prefix = {span_of_buffer(&request->message).data, state->prefix_size};
    size_t lines_before = memchr(prefix.data, '\n', prefix.size) ? lines_count(prefix) : 0;
    _Static_assert(sizeof request->outcome.cause == sizeof state->cause.text, "it holds any cause");
    if (mail_find_cause(state->job.mail, state->job.reason, lines_before, &state->cause))
        memcpy(request->outcome.cause, state->cause.text, sizeof state->cause.text);
}

/* What is wrong with a message is a result. Only trouble on our side fails the request. */
static enum request_progress run_job(struct request *request)
{
    struct mail_job *job = &((struct mail_request *)request_state(request))->job;
    if (!(job->async ? mail_job_continue(job) : start_job(request)))
        return REQUEST_WAITING;
    cbind_bytes signature;
    if (job->task == MAIL_TASK_NONE ||
        (request->async.sign_job && !async_signature(job->async, &signature, &request->fault)))
        return REQUEST_FAILED;
    if (mail_reason_is_failure(job->reason))
        return request_done_if(
            fault_set(&request->fault, job->reason == MAIL_NO_MEMORY ? FAULT_BUSY : FAULT_INTERNAL,
                      "%s", mail_reason_explanation(job->reason)));
    request->outcome.reason = job->reason == MAIL_OK ? NULL : mail_reason_name(job->reason);
    find_cause(request);
    return REQUEST_DONE;
}

static void release_job(struct request *request)
{
    mail_job_release(&((struct mail_request *)request_state(request))->job);
}

/* Takes the result, and adds the fields that both operations have. */
static enum request_progress set_result(struct request *request, json_t *result)
{
    const struct mail_cause *cause = &((struct mail_request *)request_state(request))->cause;
    json_t *more = json_pack("{ss? ss? so ss?}", "carrier", request->outcome.carrier, "cause",
                             cause->text[0] ? cause->text : NULL, "line",
                             cause->line > 0 ? json_integer((json_int_t)cause->line) : json_null(),
                             "field", cause->field);
    if (json_object_update_new(result, more) != 0) {
        json_decref(result);
        result = NULL;
    }
    request->result = result;
    return request_done_if(result || fault_no_memory(&request->fault));
}

/* ---- MAIL-SIGN ---- */

/* A client that may sign mail for nobody is refused before it sends the message. */
static bool mail_sign_op_begin(struct request *request, uint64_t size,
                               cbind_document_options *options)
{
    (void)size, (void)options;
    request_set_output_type(request, "message/rfc822", NULL);
    const struct op_env *env = request->env;
    struct fault fault;
    if (op_pick_key(env, env->mail_key, NULL, NULL, &fault) || fault.code != FAULT_FORBIDDEN)
        return true;
    request->fault = fault;
    return false;
}

/* A failure is left in the request's fault. */
static void write_message(void *arg)
{
    struct request *request = arg;
    const struct mail_request *state = request_state(request);
    if (request_write(request, request->message.data, state->prefix_size))
        mail_write(state->job.mail, request_write, request);
}

static json_t *describe_signing(const struct mail_job *job)
{
    const struct mail_plan *plan = job->plan;
    return json_pack("{sb ss ss ss? ss? ss? ss? ss? ss? sb}", "signed", plan != NULL, "reason",
                     mail_reason_name(job->reason), "explanation",
                     mail_reason_explanation(job->reason), "author", mail_author(job->mail),
                     "signer", plan ? cbind_key_signer(job->key) : NULL, "key",
                     plan ? cbind_key_name(job->key) : NULL, "part", plan ? plan->part : NULL,
                     "charset", plan ? plan->charset : NULL, "encoding",
                     plan ? plan->encoding : NULL, "recoded", plan && plan->recoded);
}

static enum request_progress mail_sign_op_finish(struct request *request)
{
    struct mail_request *state = request_state(request);
    const struct mail_job *job = &state->job;
    enum request_progress progress = run_job(request);
    if (progress != REQUEST_DONE)
        return progress;
    if (job->forbidden)
        return request_done_if(
            fault_set(&request->fault, FAULT_FORBIDDEN, MAIL_FORBIDDEN_WORDS "%s", job->forbidden));
    if (!state->wrote_output) {
        state->wrote_output = true;
        async_run(&request->async, job->is_large, write_message, request);
    }
    if (request->async.pending)
        return REQUEST_WAITING;
    if (request->fault.code != FAULT_NONE)
        return REQUEST_FAILED;
    request->outcome.action = job->plan ? "signed" : "skipped";
    request->outcome.carrier = job->plan ? mail_carrier_names[job->plan->carrier] : NULL;
    mail_guess_domain(job->mail, request->outcome.domain);
    if (job->plan)
        request_set_signer(request, cbind_key_signer(job->key), cbind_key_name(job->key));
    return set_result(request, describe_signing(job));
}

const struct op op_mail_sign = {
    .name = "mail-sign",
    .summary = "Sign a saved message as the milter does, or say why it stays unchanged",
    .params = PARAMS(&param_key, &param_carrier, &param_sign_dkim_signed),
    .key_use = OP_SIGNS,
    .takes_mail = true,
    .has_output = true,
    .steps = STEPS(.state_size = sizeof(struct mail_request), .begin = mail_sign_op_begin,
                   .finish = mail_sign_op_finish, .release = release_job),
};

/* ---- MAIL-VERIFY ---- */

static enum request_progress mail_verify_op_finish(struct request *request)
{
    const struct mail_job *job = &((struct mail_request *)request_state(request))->job;
    enum request_progress progress = run_job(request);
    if (progress != REQUEST_DONE)
        return progress;
    request->outcome.action = "verified";
    request->outcome.carrier = job->result->carrier;
    request->outcome.verdict = cbind_verdict_name(job->result->verdict);
    if (job->result->signer)
        request_set_signer(request, job->result->signer, job->result->key);
    return set_result(request, mail_describe_verdict(request, job->mail, job->result,
                                                     params_number(&request->params, &param_text)));
}

const struct op op_mail_verify = {
    .name = "mail-verify",
    .summary = "Check a saved message as the milter does, and say what changed",
    .params = PARAMS(&param_text),
    .key_use = OP_VERIFIES,
    .takes_mail = true,
    .steps = STEPS(.state_size = sizeof(struct mail_request), .finish = mail_verify_op_finish,
                   .release = release_job),
};
