#include "ops/result.h"

#include <string.h>

#include "ops/explain.h"

/* What jansson allocates, with malloc's overhead, rounded up. */
#define OBJECT_COST 320
#define MEMBER_COST 160
#define COST_OF(members) (OBJECT_COST + (members)*MEMBER_COST)
/* A slice of segments ends once it has cost this much. */
#define SLICE_COST MIB

bool result_charge(struct request *request, size_t cost)
{
    request->result_memory += cost;
    return request_charge(request);
}

static bool put(json_t *object, const char *name, json_t *value)
{
    return json_object_set_new_nocheck(object, name, value) == 0;
}

static json_t *number(uint64_t value)
{
    return json_integer((json_int_t)value);
}

/* For the library's names and checked claims, which are ASCII. */
static json_t *word(const char *text)
{
    return text ? json_string_nocheck(text) : json_null();
}

static json_t *whole_or_null(json_t *value, bool whole)
{
    if (whole)
        return value;
    json_decref(value);
    return NULL;
}

static bool append(struct request *request, json_t *list, json_t *value)
{
    return json_array_append_new(list, value) == 0 || fault_no_memory(&request->fault);
}

bool result_start(struct request *request)
{
    if (!result_charge(request, COST_OF(10)))
        return false;
    request->result = json_object();
    return request->result || fault_no_memory(&request->fault);
}

bool result_put(struct request *request, const char *name, json_t *value)
{
    return put(request->result, name, value) || fault_no_memory(&request->fault);
}

bool result_put_number(struct request *request, const char *name, uint64_t value)
{
    return result_put(request, name, number(value));
}

static size_t headers_cost(const cbind_segment *segment)
{
    size_t cost = segment->header_count * RESULT_HEADER_COST;
    for (size_t i = 0; i < segment->header_count; i++)
        cost += strlen(segment->headers[i].name) + strlen(segment->headers[i].value);
    return cost;
}

json_t *result_headers_json(const cbind_segment *block)
{
    json_t *list = json_array();
    bool whole = list != NULL;
    for (size_t i = 0; whole && i < block->header_count; i++) {
        json_t *pair = json_array();
        whole = json_array_append_new(list, pair) == 0 &&
                json_array_append_new(pair, word(block->headers[i].name)) == 0 &&
                json_array_append_new(pair, word(block->headers[i].value)) == 0;
    }
    return whole_or_null(list, whole);
}

bool result_put_headers(struct request *request, const cbind_segment *block)
{
    return result_charge(request, headers_cost(block)) &&
           result_put(request, "headers", result_headers_json(block));
}

static json_t *segment_json(const cbind_segment *segment)
{
    json_t *json = json_object();
    bool whole = put(json, "kind", word(cbind_segment_kind_name(segment->kind))) &&
                 put(json, "offset", number(segment->offset)) &&
                 put(json, "size", number(segment->size));
    if (segment->kind != CBIND_SEGMENT_TEXT)
        whole = whole && put(json, "line", number(segment->line));
    if (segment->kind == CBIND_SEGMENT_REJECTED)
        whole = whole && put(json, "reason", word(cbind_rejection_name(segment->reason)));
    if (segment->kind == CBIND_SEGMENT_BLOCK)
        whole = whole && put(json, "headers", result_headers_json(segment)) &&
                put(json, "payload_size", number(segment->payload_size));
    return whole_or_null(json, whole);
}

bool result_put_segments(struct request *request)
{
    request->segments = json_array();
    return result_put(request, "segments", request->segments);
}

enum request_progress result_list_segments(struct request *request)
{
    if (!request->segments)
        return REQUEST_DONE;
    const cbind_summary *summary = cbind_document_summary(request->document);
    size_t before = request->result_memory;
    for (size_t i = json_array_size(request->segments); i < summary->segment_count; i++) {
        if (request->result_memory - before > SLICE_COST)
            return REQUEST_AGAIN;
        const cbind_segment *segment = &summary->segments[i];
        if (!result_charge(request, COST_OF(6) + headers_cost(segment)) ||
            !append(request, request->segments, segment_json(segment)))
            return REQUEST_FAILED;
    }
    return REQUEST_DONE;
}

bool result_add_warning(struct request *request, const char *code, uint64_t line)
{
    if (!result_charge(request, COST_OF(2)))
        return false;
    json_t *json = json_object();
    bool whole = put(json, "code", word(code)) && put(json, "line", number(line));
    return append(request, json_object_get(request->result, "warnings"),
                  whole_or_null(json, whole));
}

bool result_put_warnings(struct request *request)
{
    const cbind_summary *summary = cbind_document_summary(request->document);
    bool whole = result_put(request, "warnings", json_array());
    if (request->codec.charset.suspect)
        whole = whole && result_add_warning(request, WARNING_MISSING_CHARSET, 1);
    for (size_t i = 0; whole && i < summary->warning_count; i++) {
        const cbind_warning *warning = &summary->warnings[i];
        whole = result_add_warning(request, cbind_warning_name(warning->code), warning->line);
    }
    return whole;
}

json_t *result_signature_json(const cbind_signature *signature)
{
    bool known = signature->status != CBIND_STATUS_MALFORMED;
    const char *context = (const char *)signature->context.data;
    json_t *json = json_object();
    bool whole =
        put(json, "block", number(signature->block)) &&
        put(json, "status", word(cbind_status_name(signature->status))) &&
        put(json, "signer", word(signature->signer)) && put(json, "key", word(signature->key)) &&
        put(json, "algorithm", word(known ? cbind_algorithm_name(signature->algorithm) : NULL)) &&
        put(json, "form", word(known ? cbind_form_name(signature->form) : NULL)) &&
        put(json, "created", known ? json_integer(signature->created) : json_null()) &&
        put(json, "expires",
            signature->has_expires ? json_integer(signature->expires) : json_null()) &&
        put(json, "context",
            context ? json_stringn(context, signature->context.size) : json_null()) &&
        put(json, "problem", word(signature->problem)) &&
        put(json, "mail", json_boolean(signature->mail.data));
    return whole_or_null(json, whole);
}

bool result_put_signatures(struct request *request)
{
    size_t count = cbind_document_summary(request->document)->signature_count;
    json_t *list = json_array();
    bool whole = result_put(request, "signatures", list);
    for (size_t i = 0; whole && i < count; i++) {
        const cbind_signature *signature = cbind_document_signature(request->document, i);
        whole = result_charge(request, COST_OF(14) + signature->context.size) &&
                append(request, list, result_signature_json(signature));
    }
    return whole;
}

json_t *op_fault_json(const struct fault *fault)
{
    return json_pack("{s:s, s:s}", "error", fault_name(fault->code), "message", fault->message);
}
