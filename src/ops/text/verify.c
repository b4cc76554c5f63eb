#include "ops/text/verify.h"

#include "ops/result.h"

bool verify_begin(struct request *request, uint64_t size, cbind_document_options *options)
{
    (void)size;
    options->forms =
        request->expected_forms ? request->expected_forms : CBIND_FORM_EXACT | CBIND_FORM_RELAXED;
    return true;
}

static void keys_arrived(void *arg)
{
    struct request *request = arg;
    request->ready(request->ready_arg);
}

static bool report(struct request *request, cbind_verdict verdict)
{
    const cbind_summary *summary = cbind_document_summary(request->document);
    uint64_t covered = verdict_covers_text(verdict) ? summary->covered : 0;
    const char *clue = verdict == CBIND_VERDICT_NONE ? edges_warning(&request->edges) : NULL;
    return result_start(request) &&
           result_put(request, "verdict", json_string_nocheck(cbind_verdict_name(verdict))) &&
           result_put_number(request, "size", summary->size) &&
           result_put_number(request, "covered", covered) && result_put_signatures(request) &&
           result_put_segments(request) && result_put_warnings(request) &&
           (!clue || result_add_warning(request, clue, 1));
}

enum request_progress verify_judge(struct request *request, cbind_verdict *verdict)
{
    const struct params *params = &request->params;
    cbind_verify_options options = {
        .signer = params_string(params, P_SIGNER),
        .context = params_bytes(params, P_CONTEXT),
        .has_max_age = params->values[P_MAX_AGE].given,
        .max_age = (int64_t)params_number(params, P_MAX_AGE),
        .allow_opaque = params_number(params, P_ALLOW_OPAQUE),
        .allow_mail = params_number(params, P_ALLOW_MAIL),
    };
    if (!request->search)
        request->search = key_search_start(&request->env->keys, request->document, options.signer,
                                           keys_arrived, request);
    if (!request->search)
        return request_done_if(fault_no_memory(&request->fault));
    if (key_search_pending(request->search))
        return REQUEST_WAITING;

    cbind_error error;
    if (!cbind_verify(request->document, key_search_find, request->search, &options, verdict,
                      &error))
        return request_done_if(request_fail(request, &error));
    return request_done_if(report(request, *verdict));
}

static enum request_progress verify_finish(struct request *request)
{
    cbind_verdict verdict;
    return verify_judge(request, &verdict);
}

const struct op_steps verify_steps = {.begin = verify_begin, .finish = verify_finish};
