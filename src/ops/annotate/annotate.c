/* ANNOTATE: keeps the text until it is judged, then walks through it a slice at a time. */
#include <string.h>

#include "ops/annotate/passages.h"
#include "ops/explain.h"
#include "ops/result.h"
#include "ops/text/recover.h"
#include "ops/text/verify.h"
#include "util/span.h"

/* A turn ends once it has written this much. */
#define SLICE_SIZE (256 * KIB)

enum { FORMAT_TEXT, FORMAT_HTML };

static const struct param param_format = {"format", PARAM_CHOICE,
                                          .choices = CHOICES("text", "html"),
                                          .summary = "Lines with a margin, or an HTML fragment"};
static const struct param param_recover = {
    "recover", PARAM_FLAG, .summary = "Also search for signed passages, and mark those"};
static const struct param param_copyable = {
    "copyable", PARAM_FLAG,
    .summary = "Keep the blocks in the HTML, out of sight, so that a reader's copy verifies"};

/* A run is the text before the first block, between two, or behind the last. */
enum part {
    PART_VERDICT,
    PART_RUN,
    PART_BLOCK,
    PART_REJECTIONS,
    PART_PASSAGES, /* in place of the three above */
    PART_WARNINGS,
    PART_NONE
};

struct run {
    size_t end; /* in annotate.text */
    bool blank;
};

struct annotate {
    struct buffer text; /* without blocks and separators */
    struct buffer runs; /* of struct run; the open one is added last */
    bool in_block;
    bool has_words; /* the open run is not blank */

    /* For `copyable`: all that follows the first run, up to the last block before more text. */
    bool keeps_source;
    struct buffer source;
    size_t source_size;

    bool recovers;
    struct recover_state recover;
    struct passage_walk walk;

    bool is_judged;
    cbind_verdict verdict;
    struct view view;
    enum part part;
    const json_t *warnings;
    size_t at;      /* the next byte of text */
    size_t blocks;  /* how many are shown, so also the present run */
    size_t segment; /* the next of each to look at */
    size_t signature;
    size_t warning;
    bool lists_warnings;
};

static bool end_run(struct request *request)
{
    struct annotate *annotate = request_state(request);
    struct run run = {annotate->text.size, !annotate->has_words};
    annotate->has_words = false;
    return request_keep(request, &annotate->runs, &run, sizeof run);
}

static bool keep_run(struct request *request, cbind_role role, const uint8_t *data, size_t size)
{
    struct annotate *annotate = request_state(request);
    bool block_starts = role == CBIND_ROLE_BLOCK && !annotate->in_block;
    annotate->in_block = role == CBIND_ROLE_BLOCK;
    if (role != CBIND_ROLE_TEXT)
        return !block_starts || end_run(request);
    for (size_t i = 0; i < size && !annotate->has_words; i++)
        annotate->has_words = !is_space(data[i]);
    return request_keep(request, &annotate->text, data, size);
}

/* Follows keep_run. No unsigned words may hide in the source, so it ends before the first. */
static bool keep_source(struct request *request, cbind_role role, const uint8_t *data, size_t size)
{
    struct annotate *annotate = request_state(request);
    if (role == CBIND_ROLE_TEXT && annotate->runs.size == 0)
        return true;
    annotate->keeps_source = role != CBIND_ROLE_TEXT || !annotate->has_words;
    if (role == CBIND_ROLE_BLOCK)
        annotate->source_size = annotate->source.size + size;
    return request_keep(request, &annotate->source, data, size);
}

static bool keep_bytes(void *arg, cbind_role role, const uint8_t *data, size_t size)
{
    const struct annotate *annotate = request_state(arg);
    return size == 0 || (keep_run(arg, role, data, size) &&
                         (!annotate->keeps_source || keep_source(arg, role, data, size)) &&
                         (!annotate->recovers || recover_keep_text(arg, role, data, size)));
}

static bool annotate_begin(struct request *request, uint64_t size, cbind_document_options *options)
{
    struct annotate *annotate = request_state(request);
    annotate->text.budget = request->env->budget;
    annotate->runs.budget = request->env->budget;
    annotate->source.budget = request->env->budget;
    bool html = params_number(&request->params, &param_format) == FORMAT_HTML;
    annotate->view = (struct view){
        .writer = {.out = &request->output, .html = html},
        .layout = html ? &html_layout : &text_layout,
    };
    request_set_output_type(request, annotate->view.layout->media_type, "utf-8");
    annotate->recovers = params_number(&request->params, &param_recover);
    annotate->keeps_source = params_number(&request->params, &param_copyable);
    if (annotate->keeps_source && (annotate->recovers || !html))
        return fault_set(
            &request->fault, FAULT_BAD_REQUEST,
            "parameter \"copyable\" needs format=html, and does not go with \"recover\"");
    options->observer.bytes = keep_bytes;
    return verify_begin(request, size, options);
}

static enum request_progress judge(struct request *request)
{
    struct annotate *annotate = request_state(request);
    enum request_progress progress =
        request->result ? REQUEST_DONE : verify_judge(request, &annotate->verdict);
    if (progress == REQUEST_DONE && annotate->recovers)
        progress = recover_judge(request, &annotate->recover, span_of_buffer(&request->message));
    if (progress != REQUEST_DONE)
        return progress;
    annotate->is_judged = true;
    return request_done_if(end_run(request) && (!annotate->recovers ||
                                                result_put(request, "recovery",
                                                           json_incref(annotate->recover.result))));
}

/* Whether RECOVER found a passage that VERIFY's view would show as unsigned. */
static bool has_more_passages(const struct annotate *annotate, const json_t *recovery,
                              const cbind_document *document)
{
    bool covers = verdict_covers_text(annotate->verdict);
    const json_t *passages = json_object_get(recovery, "passages");
    for (size_t i = 0; i < json_array_size(passages); i++) {
        const json_t *offset = json_object_get(json_array_get(passages, i), "offset");
        if (!covers ||
            (uint64_t)json_integer_value(offset) > cbind_document_summary(document)->covered)
            return true;
    }
    return false;
}

static enum part show_verdict(struct request *request)
{
    struct annotate *annotate = request_state(request);
    const json_t *recovery = annotate->recover.result;
    if (has_more_passages(annotate, recovery, request->document) ||
        explain_prefers_recovery(request->result, recovery)) {
        annotate->walk = (struct passage_walk){.recovery = annotate->recover.recovery,
                                               .text = span_of_buffer(&request->message)};
        annotate->warnings = json_object_get(recovery, "warnings");
        view_recovered_verdict(&annotate->view, annotate->verdict, recovery);
        return PART_PASSAGES;
    }
    if (annotate->source_size > 0)
        annotate->view.source = (cbind_bytes){annotate->source.data, annotate->source_size};
    /* The result has this layer's warnings as well as the library's. */
    annotate->warnings = json_object_get(request->result, "warnings");
    view_verdict(&annotate->view, annotate->verdict);
    return PART_RUN;
}

static enum part show_run(struct annotate *annotate, const cbind_document *document)
{
    const struct run *run = (const struct run *)annotate->runs.data + annotate->blocks;
    bool first = annotate->blocks == 0;
    if (first && run->end >= 3 && memcmp(annotate->text.data, CBIND_UTF8_BOM, 3) == 0)
        annotate->at = 3;
    bool covered = first && verdict_covers_text(annotate->verdict);
    /* White space around the blocks does not count against a pass, so it raises no alarm here. */
    if (annotate->at < run->end && (first || !run->blank))
        view_open_text(&annotate->view,
                       span(annotate->text.data + annotate->at, annotate->text.data + run->end),
                       covered ? document : NULL);
    else
        annotate->view.source = (cbind_bytes){0};
    annotate->at = run->end;
    return PART_BLOCK;
}

static const cbind_segment *next_segment(struct annotate *annotate, const cbind_summary *summary,
                                         cbind_segment_kind kind)
{
    while (annotate->segment < summary->segment_count) {
        const cbind_segment *segment = &summary->segments[annotate->segment++];
        if (segment->kind == kind)
            return segment;
    }
    return NULL;
}

static enum part show_block(struct annotate *annotate, const cbind_document *document)
{
    const cbind_summary *summary = cbind_document_summary(document);
    const cbind_segment *block = next_segment(annotate, summary, CBIND_SEGMENT_BLOCK);
    if (!block) {
        annotate->segment = 0;
        return PART_REJECTIONS;
    }
    annotate->blocks++;
    const cbind_signature *signature = annotate->signature < summary->signature_count
                                           ? cbind_document_signature(document, annotate->signature)
                                           : NULL;
    if (signature && signature->block == annotate->blocks) {
        view_signature(&annotate->view, signature);
        annotate->signature++;
    } else {
        view_opaque(&annotate->view, block);
    }
    return PART_RUN;
}

static void list_warning(struct annotate *annotate, uint64_t line, const char *code,
                         const char *words)
{
    if (!annotate->lists_warnings)
        writer_put(&annotate->view.writer, annotate->view.layout->warnings.open);
    annotate->lists_warnings = true;
    view_warning(&annotate->view, line, code, words);
}

static enum part show_rejection(struct annotate *annotate, const cbind_document *document)
{
    const cbind_segment *region =
        next_segment(annotate, cbind_document_summary(document), CBIND_SEGMENT_REJECTED);
    if (!region)
        return PART_WARNINGS;
    const char *reason = cbind_rejection_name(region->reason);
    list_warning(annotate, region->line, reason, explain_rejection(reason));
    return PART_REJECTIONS;
}

static enum part show_warning(struct annotate *annotate)
{
    const json_t *warning = json_array_get(annotate->warnings, annotate->warning++);
    if (warning) {
        const char *code = json_string_value(json_object_get(warning, "code"));
        json_int_t line = json_integer_value(json_object_get(warning, "line"));
        list_warning(annotate, (uint64_t)line, code, explain_warning(code));
        return PART_WARNINGS;
    }
    if (annotate->lists_warnings)
        writer_put(&annotate->view.writer, annotate->view.layout->warnings.close);
    writer_put(&annotate->view.writer, annotate->view.layout->end);
    return PART_NONE;
}

/* Writes a bounded amount, and says what comes next. */
static enum part show_part(struct request *request)
{
    struct annotate *annotate = request_state(request);
    if (annotate->view.open_run) {
        view_continue_text(&annotate->view);
        return annotate->part;
    }
    switch (annotate->part) {
    case PART_VERDICT:
        return show_verdict(request);
    case PART_RUN:
        return show_run(annotate, request->document);
    case PART_BLOCK:
        return show_block(annotate, request->document);
    case PART_REJECTIONS:
        return show_rejection(annotate, request->document);
    case PART_PASSAGES:
        return passages_show_next(&annotate->walk, &annotate->view) ? PART_PASSAGES : PART_WARNINGS;
    default:
        return show_warning(annotate);
    }
}

static enum request_progress annotate_finish(struct request *request)
{
    struct annotate *annotate = request_state(request);
    enum request_progress progress = annotate->is_judged ? REQUEST_DONE : judge(request);
    if (progress != REQUEST_DONE)
        return progress;
    struct buffer *output = &request->output;
    const struct writer *writer = &annotate->view.writer;
    size_t before = output->size;
    while (annotate->part != PART_NONE && !writer->failed && output->size - before < SLICE_SIZE)
        annotate->part = show_part(request);
    if (writer->failed)
        return request_done_if(fault_no_memory(&request->fault));
    if (request->stream) {
        if (!request_write(request, output->data, output->size))
            return REQUEST_FAILED;
        output->size = 0;
    }
    if (annotate->part != PART_NONE)
        return REQUEST_AGAIN;
    buffer_release(&annotate->text);
    return REQUEST_DONE;
}

static void annotate_release(struct request *request)
{
    struct annotate *annotate = request_state(request);
    buffer_release(&annotate->text);
    buffer_release(&annotate->runs);
    buffer_release(&annotate->source);
    recover_release(&annotate->recover);
}

const struct op op_annotate = {
    .name = "annotate",
    .summary = "Show the text with what is signed and what is not",
    .params = PARAMS(VERIFY_PARAMS, &param_format, &param_recover, &param_copyable, &param_charset),
    .key_use = OP_VERIFIES,
    .has_output = true,
    .steps = STEPS(.state_size = sizeof(struct annotate), .begin = annotate_begin,
                   .finish = annotate_finish, .release = annotate_release),
};
