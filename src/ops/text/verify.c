#include "ops/text/verify.h"

#include <string.h>

#include "ops/explain.h"
#include "ops/result.h"

const struct param param_wanted_signer = {
    "signer", PARAM_STRING,
    .summary = "The only signer that may pass, and whose keys may be looked up in DNS", A_SIGNER};
const struct param param_wanted_context = {
    "context", PARAM_STRING, .summary = "The context that a signature must have been made for",
    ANY_UTF8};
const struct param param_max_age = {"max-age", PARAM_NUMBER,
                                    .summary = "The greatest age of a signature, in seconds"};
const struct param param_allow_opaque = {
    "allow-opaque", PARAM_FLAG, .summary = "Pass in spite of blocks that are not signatures"};
const struct param param_allow_mail = {"allow-mail", PARAM_FLAG,
                                       .summary = "Let a mail signature pass, on its text alone"};

bool verify_begin(struct request *request, uint64_t size, cbind_document_options *options)
{
    (void)size;
    options->forms =
        request->expected_forms ? request->expected_forms : CBIND_FORM_EXACT | CBIND_FORM_RELAXED;
    return true;
}

/* Of the signers that a text claims, only one whose signature passes is worth naming. */
static void set_outcome(struct request *request, cbind_verdict verdict)
{
    request->outcome.verdict = cbind_verdict_name(verdict);
    for (size_t i = 0; i < cbind_document_summary(request->document)->signature_count; i++) {
        const cbind_signature *signature = cbind_document_signature(request->document, i);
        if (signature->status == CBIND_STATUS_PASS) {
            request_set_signer(request, signature->signer, signature->key);
            return;
        }
    }
}

static bool holds(const uint8_t *edge, const char *part)
{
    return memmem(edge, EDGE_SIZE, part, strlen(part)) != NULL;
}

/* The code of a warning about a text without a signature, or NULL. */
static const char *edges_warning(const struct edges *edges)
{
    if (holds(edges->first, "-----BEGIN PGP SIGNED MESSAGE-----"))
        return WARNING_PGP_SIGNED;
    return holds(edges->last, "\r" CBIND_END_LINE) ? WARNING_CR_LINE_ENDS : NULL;
}

static bool put_verdict(struct request *request, cbind_verdict verdict)
{
    const cbind_summary *summary = cbind_document_summary(request->document);
    uint64_t covered = verdict_covers_text(verdict) ? summary->covered : 0;
    const char *warning = verdict == CBIND_VERDICT_NONE ? edges_warning(&request->edges) : NULL;
    bool warns_of_cr = verdict != CBIND_VERDICT_NONE && request->bare_cr.found;
    return result_start(request) &&
           result_put(request, "verdict", json_string_nocheck(cbind_verdict_name(verdict))) &&
           result_put_number(request, "size", summary->size) &&
           result_put_number(request, "covered", covered) && result_put_signatures(request) &&
           result_put_segments(request) && result_put_warnings(request) &&
           (!warning || result_add_warning(request, warning, 1)) &&
           (!warns_of_cr ||
            result_add_warning(request, WARNING_BARE_CR, request->bare_cr.line_ends + 1));
}

cbind_verify_options verify_options(const struct request *request)
{
    const struct params *params = &request->params;
    return (cbind_verify_options){
        .signer = params_string(params, &param_wanted_signer),
        .context = params_bytes(params, &param_wanted_context),
        .has_max_age = params_given(params, &param_max_age),
        .max_age = (int64_t)params_number(params, &param_max_age),
        .allow_opaque = params_number(params, &param_allow_opaque),
        .allow_mail = params_number(params, &param_allow_mail),
    };
}

enum request_progress verify_judge(struct request *request, cbind_verdict *verdict)
{
    cbind_verify_options options = verify_options(request);
    struct async *async = &request->async;
    if (!async->search && !async_find_keys(async, request->document, options.signer))
        return request_done_if(fault_no_memory(&request->fault));
    if (async->pending)
        return REQUEST_WAITING;

    cbind_error error;
    if (!cbind_verify(request->document, key_search_find, async->search, &options, verdict, &error))
        return request_done_if(request_fail(request, &error));
    set_outcome(request, *verdict);
    return request_done_if(put_verdict(request, *verdict));
}

static enum request_progress verify_finish(struct request *request)
{
    cbind_verdict verdict;
    return verify_judge(request, &verdict);
}

const struct op op_verify = {
    .name = "verify",
    .summary = "Check the text's signatures",
    .params = PARAMS(VERIFY_PARAMS, &param_charset),
    .key_use = OP_VERIFIES,
    .steps = STEPS(.begin = verify_begin, .finish = verify_finish),
};
