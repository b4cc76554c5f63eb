#include "ops/request.h"

#include <inttypes.h>
#include <stdlib.h>
#include <string.h>

#include "ops/result.h"

/* The document is charged after it has grown, so it is fed in steps that bound the overdraft. */
#define FEED_STEP (256 * KIB)

static bool has_failed(const struct request *request)
{
    return request->fault.code != FAULT_NONE;
}

static bool is_at(struct request *request, enum request_stage stage)
{
    if (has_failed(request))
        return false;
    return request->stage == stage ||
           fault_set(&request->fault, FAULT_INTERNAL, "a request's calls came out of order");
}

struct request *request_new(const struct op *op, const struct op_env *env)
{
    struct request *request = calloc(1, sizeof *request + op->steps->state_size);
    if (!request)
        return NULL;
    request->op = op;
    request->env = env;
    request->async.env = env;
    request->async.for_text = !op->takes_mail;
    request->params.op = op;
    request->message.budget = env->budget;
    request->output.budget = env->budget;
    request->params.strings.budget = env->budget;
    request->params.header_strings.budget = env->budget;
    request->params.header_list.budget = env->budget;
    return request;
}

void request_free(struct request *request)
{
    if (!request)
        return;
    async_release(&request->async);
    if (request->op->steps->release)
        request->op->steps->release(request);
    json_decref(request->result);
    cbind_document_free(request->document);
    codec_release(&request->codec);
    params_release(&request->params);
    buffer_release(&request->message);
    buffer_release(&request->output);
    budget_record(request->env->budget, &request->charged, 0);
    free(request);
}

void request_stream_to(struct request *request, cbind_write_fn write, void *arg)
{
    request->stream = write;
    request->stream_arg = arg;
}

void request_expect_forms(struct request *request, unsigned forms)
{
    request->expected_forms = forms;
}

bool request_wants_other_form(const struct request *request)
{
    return request->wants_other_form;
}

bool request_charge(struct request *request)
{
    size_t held = sizeof *request + request->op->steps->state_size + request->result_memory +
                  (request->document
                       ? codec_memory(&request->codec) + cbind_document_memory(request->document)
                       : 0);
    return budget_resize(request->env->budget, &request->charged, held) ||
           fault_no_memory(&request->fault);
}

bool request_keep(struct request *request, struct buffer *buffer, const void *data, size_t size)
{
    return buffer_append(buffer, data, size) || fault_no_memory(&request->fault);
}

bool request_write(void *arg, const void *data, size_t size)
{
    struct request *request = arg;
    if (!request->stream)
        return request_keep(request, &request->output, data, size);
    return size == 0 || request->stream(request->stream_arg, data, size) ||
           fault_set(&request->fault, FAULT_INTERNAL, "the output could not be written");
}

bool request_fail(struct request *request, const cbind_error *error)
{
    if (has_failed(request))
        return false;
    request->wants_other_form = error->code == CBIND_E_FORM_MISSING;
    if (error->code == CBIND_E_INVALID_UTF8)
        return fault_set(&request->fault, FAULT_INVALID_UTF8,
                         "%s; name its encoding with the parameter \"charset\", as windows-1252 "
                         "or utf-16le",
                         error->message);
    return fault_from_library(&request->fault, error);
}

bool request_set(struct request *request, const char *name, size_t name_size, const char *value,
                 size_t value_size)
{
    return is_at(request, STAGE_SETTING) &&
           params_set(&request->params, (cbind_bytes){(const uint8_t *)name, name_size},
                      (cbind_bytes){(const uint8_t *)value, value_size}, &request->fault);
}

uint64_t op_input_limit(const struct op *op, const struct op_env *env)
{
    return op && op->takes_mail ? env->mail_limit : env->text_limit;
}

const char *op_input_limit_name(const struct op *op)
{
    return op && op->takes_mail ? "limits.mail" : "limits.text";
}

static bool refuse_size(struct request *request)
{
    const struct op *op = request->op;
    return fault_set(&request->fault, FAULT_TOO_LARGE,
                     "the %s is over the limit of %" PRIu64 " bytes (%s)",
                     op->takes_mail ? "message" : "text", op_input_limit(op, request->env),
                     op_input_limit_name(op));
}

static void edges_feed(struct edges *edges, const uint8_t *data, size_t size)
{
    size_t first = smaller(size, EDGE_SIZE - edges->first_size);
    memcpy(edges->first + edges->first_size, data, first);
    edges->first_size += first;

    size_t last = smaller(size, EDGE_SIZE);
    memmove(edges->last, edges->last + last, EDGE_SIZE - last);
    memcpy(edges->last + EDGE_SIZE - last, data + size - last, last);
}

static bool take_decoded(void *arg, const void *data, size_t size)
{
    struct request *request = arg;
    edges_feed(&request->edges, data, size);
    bare_cr_feed(&request->bare_cr, data, size);
    cbind_error error;
    return cbind_document_feed(request->document, data, size, &error) ||
           request_fail(request, &error);
}

bool request_begin(struct request *request, uint64_t size)
{
    const struct op_steps *steps = request->op->steps;
    if (!is_at(request, STAGE_SETTING) || !params_close(&request->params, &request->fault))
        return false;
    if (size != REQUEST_SIZE_UNKNOWN && size > op_input_limit(request->op, request->env))
        return refuse_size(request);
    request->stage = STAGE_READING;
    if (request->op->takes_mail)
        return (!steps->begin || steps->begin(request, size, NULL)) && request_charge(request);

    struct codec *codec = &request->codec;
    codec->named = params_string(&request->params, &param_charset);
    codec->appends = steps->appends;
    codec->write = take_decoded;
    codec->arg = request;
    codec->fault = &request->fault;
    cbind_document_options options = {.limits = request->env->limits, .observer.arg = request};
    if (!steps->begin(request, size, &options) || !codec_begin(codec))
        return false;

    cbind_error error;
    request->document = cbind_document_new(request->env->crypto, &options, &error);
    if (!request->document)
        return request_fail(request, &error);
    return request_charge(request);
}

static bool feed_step(struct request *request, cbind_bytes input)
{
    const struct op_steps *steps = request->op->steps;
    return (!steps->input || steps->input(request, &input)) &&
           codec_feed(&request->codec, input.data, input.size) && request_charge(request);
}

bool request_feed(struct request *request, const void *data, size_t size)
{
    if (!is_at(request, STAGE_READING))
        return false;
    if (size > op_input_limit(request->op, request->env) - request->fed)
        return refuse_size(request);
    request->fed += size;
    if (request->op->takes_mail)
        return request_keep(request, &request->message, data, size);
    for (size_t done = 0; done < size; done += FEED_STEP) {
        cbind_bytes step = {(const uint8_t *)data + done, smaller(size - done, FEED_STEP)};
        if (!feed_step(request, step))
            return false;
    }
    return true;
}

static bool end_input(struct request *request)
{
    if (!is_at(request, STAGE_READING))
        return false;
    request->stage = STAGE_FINISHING;
    if (request->op->takes_mail)
        return true;
    if (!codec_finish(&request->codec))
        return false;
    cbind_error error;
    if (!cbind_document_finish(request->document, &error))
        return request_fail(request, &error);
    return request_charge(request);
}

enum request_progress request_finish(struct request *request, void (*ready)(void *arg), void *arg)
{
    if (request->async.pending)
        return REQUEST_WAITING;
    if (has_failed(request) || (request->stage < STAGE_FINISHING && !end_input(request)))
        return REQUEST_FAILED;
    request->async.ready = ready;
    request->async.ready_arg = arg;
    enum request_progress progress = REQUEST_DONE;
    while (progress == REQUEST_DONE && request->stage != STAGE_DONE) {
        progress = request->stage == STAGE_FINISHING ? request->op->steps->finish(request)
                                                     : result_list_segments(request);
        if (progress == REQUEST_DONE)
            request->stage++;
    }
    return progress;
}

const struct fault *request_fault(const struct request *request)
{
    return &request->fault;
}

json_t *request_result(struct request *request)
{
    return request->result;
}

const struct op_outcome *request_outcome(const struct request *request)
{
    return &request->outcome;
}

void request_set_signer(struct request *request, const char *signer, const char *key)
{
    memccpy(request->outcome.signer, signer, '\0', CBIND_SIGNER_MAX);
    memccpy(request->outcome.key, key, '\0', CBIND_KEY_NAME_MAX);
}

struct buffer *request_output(struct request *request)
{
    return &request->output;
}

void request_set_output_type(struct request *request, const char *type, const char *charset)
{
    char *end = stpcpy(request->output_type, type);
    if (charset)
        stpcpy(stpcpy(end, "; charset="), charset);
}

const char *request_output_type(const struct request *request)
{
    return request->output_type[0] ? request->output_type : "text/plain; charset=utf-8";
}
