#include "ops/text/recover.h"

#include <inttypes.h>

#include "ops/explain.h"
#include "ops/result.h"
#include "ops/text/verify.h"
#include "util/json.h"
#include "util/span.h"

/* Looking for blocks in more than this would hold up the loop's other connections. */
#define TEXT_ON_LOOP_MAX (2 * KIB)
/* What jansson allocates for a finding, apart from its strings, or for an unsigned run. */
#define FINDING_COST (8 * KIB)
#define RUN_COST KIB

static const struct param param_passage = {
    "passage", PARAM_NUMBER,
    .summary = "The passage to give as output, from 1; by default the first", .least = 1};

void recover_release(struct recover_state *state)
{
    json_decref(state->result);
    cbind_recovery_free(state->recovery);
    cbind_context_free(state->crypto);
    buffer_release(&state->output);
    if (state->request)
        budget_record(state->request->env->budget, &state->charged, 0);
}

/* ---- The work, which may run on another thread. A failure is left in state->error. ---- */

static void find_blocks(void *arg)
{
    struct recover_state *state = arg;
    const struct request *request = state->request;
    state->crypto = cbind_context_new(&state->error);
    if (state->crypto)
        state->recovery =
            cbind_recovery_new(state->crypto, state->text, &request->env->limits, &state->error);
}

static void search_passages(void *arg)
{
    struct recover_state *state = arg;
    const struct request *request = state->request;
    cbind_verify_options options = verify_options(request);
    if (!cbind_recover(state->recovery, key_search_find, request->async.search, &options,
                       &state->error))
        return;
    const cbind_finding *finding = NULL;
    for (size_t i = 0, passage = 0; (finding = cbind_recovery_finding(state->recovery, i)); i++) {
        if (finding->signature->status == CBIND_STATUS_PASS && ++passage == state->wanted_passage)
            cbind_recovery_write(state->recovery, i, buffer_write, &state->output, &state->error);
    }
}

/* ---- The result ---- */

static json_t *extent_json(const cbind_extent *extent)
{
    return json_pack("{sI sI sI sI}", "offset", (json_int_t)extent->offset, "size",
                     (json_int_t)extent->size, "line", (json_int_t)extent->line, "end_line",
                     (json_int_t)extent->end_line);
}

static json_t *text_json(const cbind_finding *finding)
{
    if (finding->match == CBIND_MATCH_NONE)
        return json_null();
    return with_member(extent_json(&finding->text), "match",
                       json_string(cbind_match_name(finding->match)));
}

static json_t *repairs_json(unsigned repairs)
{
    json_t *list = json_array();
    for (unsigned repair = 1; repair <= repairs; repair <<= 1) {
        if (repairs & repair)
            list = with_element(list, json_string(cbind_repair_name((cbind_repair)repair)));
    }
    return list;
}

static json_t *passage_json(const cbind_finding *finding)
{
    json_t *json = with_member(text_json(finding), "repairs", repairs_json(finding->repairs));
    json = with_member(json, "depth", json_integer((json_int_t)finding->depth));
    json = with_member(json, "block", extent_json(&finding->block));
    json = with_member(json, "headers", result_headers_json(finding->signature->segment));
    return with_member(json, "signature", result_signature_json(finding->signature));
}

static json_t *unverified_json(const cbind_finding *finding)
{
    json_t *json = result_signature_json(finding->signature);
    json = with_member(json, "line", json_integer((json_int_t)finding->block.line));
    json = with_member(json, "end_line", json_integer((json_int_t)finding->block.end_line));
    return with_member(json, "text", text_json(finding));
}

static json_t *findings_json(const cbind_recovery *recovery, bool passing)
{
    json_t *list = json_array();
    const cbind_finding *finding = NULL;
    for (size_t i = 0; (finding = cbind_recovery_finding(recovery, i)); i++) {
        if ((finding->signature->status == CBIND_STATUS_PASS) == passing)
            list = with_element(list, passing ? passage_json(finding) : unverified_json(finding));
    }
    return list;
}

static json_t *unsigned_json(const cbind_recovery_summary *summary)
{
    json_t *list = json_array();
    for (size_t i = 0; i < summary->unsigned_count; i++)
        list = with_element(list, extent_json(&summary->unsigned_runs[i]));
    return list;
}

static bool charge_findings(struct request *request, const cbind_recovery *recovery)
{
    size_t cost = (cbind_recovery_result(recovery)->unsigned_count + 2) * RUN_COST;
    const cbind_finding *finding = NULL;
    for (size_t i = 0; (finding = cbind_recovery_finding(recovery, i)); i++)
        cost += FINDING_COST + finding->block.size +
                finding->signature->segment->header_count * RESULT_HEADER_COST;
    return result_charge(request, cost);
}

static json_t *with_warning(json_t *list, bool applies, const char *code, uint64_t line)
{
    return applies
               ? with_element(list, json_pack("{ss sI}", "code", code, "line", (json_int_t)line))
               : list;
}

/* The parser's warnings are about a layout that no longer matters. */
static json_t *warnings_json(const struct request *request, const cbind_recovery_summary *summary)
{
    json_t *list = json_array();
    list = with_warning(list, request->codec.charset.suspect, WARNING_MISSING_CHARSET, 1);
    list = with_warning(list, summary->passage_count > 0 && request->bare_cr.found, WARNING_BARE_CR,
                        request->bare_cr.line_ends + 1);
    return with_warning(list, summary->search_limit, WARNING_SEARCH_LIMIT, 1);
}

static bool make_result(struct request *request, struct recover_state *state)
{
    const cbind_recovery_summary *summary = cbind_recovery_result(state->recovery);
    if (!charge_findings(request, state->recovery))
        return false;
    json_t *json = json_pack("{sI}", "size", (json_int_t)state->text.size);
    json = with_member(json, "passages", findings_json(state->recovery, true));
    json = with_member(json, "unverified", findings_json(state->recovery, false));
    json = with_member(json, "unsigned", unsigned_json(summary));
    json = with_member(json, "warnings", warnings_json(request, summary));
    state->result =
        json ? with_member(json, "sentences", explain_recovery(json, state->text)) : NULL;
    return state->result || fault_no_memory(&request->fault);
}

/* ---- The steps ---- */

/* Starts the next step that may have to be waited for. False when out of memory. */
static bool take_step(struct request *request, struct recover_state *state)
{
    struct async *async = &request->async;
    size_t size = state->text.size;
    if (!state->request) {
        state->request = request;
        state->output.budget = request->env->budget;
        if (!budget_resize(request->env->budget, &state->charged,
                           cbind_recovery_memory(size, &request->env->limits)))
            return false;
        async_run(async, size > TEXT_ON_LOOP_MAX, find_blocks, state);
        return true;
    }
    const cbind_document *keys = cbind_recovery_keys(state->recovery);
    if (!state->has_asked_for_keys) {
        state->has_asked_for_keys = true;
        return async_find_keys(async, keys, verify_options(request).signer);
    }
    state->has_searched = true;
    bool is_long = size > TEXT_ON_LOOP_MAX || cbind_document_summary(keys)->signature_count > 0;
    async_run(async, is_long, search_passages, state);
    return true;
}

enum request_progress recover_judge(struct request *request, struct recover_state *state,
                                    cbind_bytes text)
{
    state->text = text;
    while (state->error.code == CBIND_OK && !state->has_searched) {
        if (!take_step(request, state))
            return request_done_if(fault_no_memory(&request->fault));
        if (request->async.pending)
            return REQUEST_WAITING;
    }
    if (state->error.code == CBIND_E_STOPPED)
        return request_done_if(fault_no_memory(&request->fault));
    if (state->error.code != CBIND_OK)
        return request_done_if(request_fail(request, &state->error));
    return request_done_if(make_result(request, state));
}

/* ---- The operation ---- */

static bool check_size(struct request *request, uint64_t size)
{
    return size <= CBIND_RECOVER_TEXT_MAX ||
           fault_set(&request->fault, FAULT_TOO_LARGE,
                     "the text is over the limit of %d bytes for a recovery",
                     CBIND_RECOVER_TEXT_MAX);
}

bool recover_keep_text(void *arg, cbind_role role, const uint8_t *data, size_t size)
{
    struct request *request = arg;
    (void)role;
    return check_size(request, request->message.size + size) &&
           request_keep(request, &request->message, data, size);
}

/* Names the first signer that passes. A text in another charset must not be called changed. */
static bool set_outcome(struct request *request, const cbind_recovery *recovery)
{
    bool lacks_text = false;
    const cbind_finding *finding = NULL;
    for (size_t i = 0; (finding = cbind_recovery_finding(recovery, i)); i++) {
        const cbind_signature *signature = finding->signature;
        lacks_text |= signature->status == CBIND_STATUS_MODIFIED;
        if (signature->status == CBIND_STATUS_PASS) {
            request_set_signer(request, signature->signer, signature->key);
            return true;
        }
    }
    return !lacks_text || cbind_document_summary(request->document)->utf8 ||
           request_fail(request, &(cbind_error){CBIND_E_INVALID_UTF8, "the text is not UTF-8"});
}

/* Blocks that VERIFY would count or warn of are only text here, so the parser's limits are off. */
static bool recover_op_begin(struct request *request, uint64_t size,
                             cbind_document_options *options)
{
    struct recover_state *state = request_state(request);
    uint64_t passage = params_number(&request->params, &param_passage);
    state->wanted_passage = passage ? passage : 1;
    options->limits.segments = options->limits.warnings = options->limits.signatures = SIZE_MAX;
    options->observer.bytes = recover_keep_text;
    options->check_utf8 = true;
    return size == REQUEST_SIZE_UNKNOWN || check_size(request, size);
}

static enum request_progress recover_op_finish(struct request *request)
{
    struct recover_state *state = request_state(request);
    enum request_progress progress =
        recover_judge(request, state, span_of_buffer(&request->message));
    if (progress != REQUEST_DONE)
        return progress;
    size_t count = cbind_recovery_result(state->recovery)->passage_count;
    if (count > 0 && state->wanted_passage > count)
        return request_done_if(fault_set(&request->fault, FAULT_NOT_FOUND,
                                         "there is no passage %" PRIu64 ": the text has %zu",
                                         state->wanted_passage, count));
    request->result = json_incref(state->result);
    return request_done_if(set_outcome(request, state->recovery) &&
                           request_write(request, state->output.data, state->output.size));
}

static void recover_op_release(struct request *request)
{
    recover_release(request_state(request));
}

const struct op op_recover = {
    .name = "recover",
    .summary = "Find the signed passages in a text that was copied, quoted or typeset",
    .params = PARAMS(VERIFY_PARAMS, &param_passage, &param_charset),
    .key_use = OP_VERIFIES,
    .has_output = true,
    .steps = STEPS(.state_size = sizeof(struct recover_state), .begin = recover_op_begin,
                   .finish = recover_op_finish, .release = recover_op_release),
};
