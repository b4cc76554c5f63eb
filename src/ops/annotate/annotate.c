/* ANNOTATE: keeps the text until it is judged, then walks through it a slice at a time. */
#include <string.h>

#include "ops/annotate/view.h"
#include "ops/explain.h"
#include "ops/text/verify.h"
#include "util/span.h"

/* A turn ends once it has written this much, and takes text in smaller steps. */
#define SLICE_SIZE (256 * KIB)
#define TEXT_STEP (16 * KIB)

enum { FORMAT_TEXT, FORMAT_HTML };

static const struct param param_format = {"format", PARAM_CHOICE,
                                          .choices = CHOICES("text", "html"),
                                          .summary = "Lines with a margin, or an HTML fragment"};

/* A run is the text before the first block, between two, or behind the last. */
enum part {
    PART_VERDICT,
    PART_RUN_START,
    PART_RUN,
    PART_BLOCK,
    PART_REJECTIONS,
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

    cbind_verdict verdict;
    struct view view;
    enum part part;
    const struct run_layout *run_layout;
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

static bool keep_bytes(void *arg, cbind_role role, const uint8_t *data, size_t size)
{
    struct annotate *annotate = request_state(arg);
    if (size == 0)
        return true;
    bool block_starts = role == CBIND_ROLE_BLOCK && !annotate->in_block;
    annotate->in_block = role == CBIND_ROLE_BLOCK;
    if (role != CBIND_ROLE_TEXT)
        return !block_starts || end_run(arg);
    for (size_t i = 0; i < size && !annotate->has_words; i++)
        annotate->has_words = !is_space(data[i]);
    return request_keep(arg, &annotate->text, data, size);
}

static bool annotate_begin(struct request *request, uint64_t size, cbind_document_options *options)
{
    struct annotate *annotate = request_state(request);
    annotate->text.budget = request->env->budget;
    annotate->runs.budget = request->env->budget;
    bool html = params_number(&request->params, &param_format) == FORMAT_HTML;
    annotate->view = (struct view){
        .writer = {.out = &request->output, .html = html},
        .layout = html ? &html_layout : &text_layout,
    };
    request_set_output_type(request, annotate->view.layout->media_type, "utf-8");
    options->observer.bytes = keep_bytes;
    return verify_begin(request, size, options);
}

static const struct run *present_run(const struct annotate *annotate)
{
    return (const struct run *)annotate->runs.data + annotate->blocks;
}

static enum part start_run(struct annotate *annotate, const cbind_document *document)
{
    const struct run *run = present_run(annotate);
    bool first = annotate->blocks == 0;
    if (first && run->end >= 3 && memcmp(annotate->text.data, CBIND_UTF8_BOM, 3) == 0)
        annotate->at = 3;
    /* White space around the blocks does not count against a pass, so it raises no alarm here. */
    if (annotate->at == run->end || (run->blank && !first)) {
        annotate->at = run->end;
        return PART_BLOCK;
    }
    bool covered = first && verdict_covers_text(annotate->verdict);
    annotate->run_layout = view_open_text(&annotate->view, covered ? document : NULL);
    return PART_RUN;
}

static enum part continue_run(struct annotate *annotate)
{
    size_t end = present_run(annotate)->end;
    cbind_bytes rest = {annotate->text.data + annotate->at, end - annotate->at};
    /* The last line end opens no further line. */
    rest.size -= rest.size > 0 && rest.data[rest.size - 1] == '\n';
    rest.size -= rest.size > 0 && rest.data[rest.size - 1] == '\r';
    struct writer *writer = &annotate->view.writer;
    size_t taken = writer_escape_lines(writer, rest, TEXT_STEP, annotate->run_layout->line_break);
    if (taken < rest.size) {
        annotate->at += taken;
        return PART_RUN;
    }
    annotate->at = end;
    writer_put(writer, annotate->run_layout->lines.close);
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
    return PART_RUN_START;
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

/* From the result, which has this layer's warnings as well as the library's. */
static enum part show_warning(struct annotate *annotate, const json_t *result)
{
    const json_t *warning =
        json_array_get(json_object_get(result, "warnings"), annotate->warning++);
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
    switch (annotate->part) {
    case PART_VERDICT:
        view_verdict(&annotate->view, annotate->verdict);
        return PART_RUN_START;
    case PART_RUN_START:
        return start_run(annotate, request->document);
    case PART_RUN:
        return continue_run(annotate);
    case PART_BLOCK:
        return show_block(annotate, request->document);
    case PART_REJECTIONS:
        return show_rejection(annotate, request->document);
    default:
        return show_warning(annotate, request->result);
    }
}

static enum request_progress annotate_finish(struct request *request)
{
    struct annotate *annotate = request_state(request);
    if (!request->result) {
        enum request_progress progress = verify_judge(request, &annotate->verdict);
        if (progress != REQUEST_DONE)
            return progress;
        if (!end_run(request))
            return REQUEST_FAILED;
    }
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
}

const struct op op_annotate = {
    .name = "annotate",
    .summary = "Show the text with what is signed and what is not",
    .params = PARAMS(VERIFY_PARAMS, &param_format, &param_charset),
    .key_use = OP_VERIFIES,
    .has_output = true,
    .steps = STEPS(.state_size = sizeof(struct annotate), .begin = annotate_begin,
                   .finish = annotate_finish, .release = annotate_release),
};
