#include "ops/annotate/view.h"

#include "mail/author.h"
#include "ops/annotate/margin.h"
#include "ops/explain.h"
#include "util/span.h"

/* A claim or header may be megabytes long. A badge shows its start, and counts the rest. */
#define VALUE_SHOWN_MAX (2 * KIB)
#define TEXT_STEP (16 * KIB)
/* Type and Signer, which the badge says in its own words. */
#define SIGNATURE_HEADERS 2

/* Callers style and parse the two formats by these margins and classes. */
const struct layout text_layout = {
    .media_type = "text/plain",
    .verdict_code = {MARGIN_VERDICT, ": "},
    .verdict_title = {"", " "},
    .verdict_words = {"", "\n"},
    .covered = {NULL, {MARGIN_SIGNED, "\n"}, "\n" MARGIN_SIGNED},
    .words = {NULL, {MARGIN_WORDS, "\n"}, "\n" MARGIN_WORDS},
    .uncovered = {NULL, {MARGIN_UNSIGNED, "\n"}, "\n" MARGIN_UNSIGNED},
    .badge = {MARGIN_BLOCK "[", "]\n"},
    .status = {MARGIN_BLOCK "  ", "\n"},
    .claims = {"", ""},
    .claim_name = {MARGIN_BLOCK "  ", ": "},
    .claim_value = {"", "\n"},
    .warnings = {"", ""},
    .warning = {MARGIN_WARNING, "\n"},
    .end = "",
};

#define SECTION(kind) "<section class=\"cbind-text cbind-" kind "\">\n<p class=\"cbind-label\">"
/* A parser drops one LF after <pre>, so the text's own first line end needs this one before it. */
#define LINES_OPEN "</p>\n<pre class=\"cbind-content\" dir=\"auto\">\n"
#define LINES_CLOSE "</pre>\n</section>\n"

const struct layout html_layout = {
    .media_type = "text/html",
    .verdict_code = {"<article class=\"cbind-document cbind-verdict-", "\">\n"},
    .verdict_title = {"<p class=\"cbind-verdict\"><strong>", "</strong> "},
    .verdict_words = {"", "</p>\n"},
    .covered = {SECTION("covered"), {LINES_OPEN, LINES_CLOSE}, "\n"},
    .words = {SECTION("covered cbind-words"), {LINES_OPEN, LINES_CLOSE}, "\n"},
    .uncovered = {SECTION("unsigned"), {LINES_OPEN, LINES_CLOSE}, "\n"},
    .block_classes = {"<details class=\"cbind-block ", "\">\n"},
    .badge = {"<summary class=\"cbind-badge\">", "</summary>\n"},
    .status = {"<p class=\"cbind-status\">", "</p>\n"},
    .claims = {"<dl class=\"cbind-claims\">\n", "</dl>\n</details>\n"},
    .claim_name = {"<dt>", "</dt>"},
    .claim_value = {"<dd><bdi>", "</bdi></dd>\n"},
    .warnings = {"<ul class=\"cbind-warnings\">\n", "</ul>\n"},
    .warning = {"<li class=\"cbind-warning\">", "</li>\n"},
    .end = "</article>\n",
};

/* It ends the first run's `pre`, so that whoever copies the text copies its blocks. */
static const struct run_layout source_layout = {
    NULL, {"<span " SOURCE_ATTRIBUTES ">", "\n</span>" LINES_CLOSE}, "\n"};

static void put_framed(struct view *view, const struct frame *frame, const char *words)
{
    writer_put(&view->writer, frame->open);
    writer_escape_string(&view->writer, words);
    writer_put(&view->writer, frame->close);
}

static void show_value(struct writer *writer, cbind_bytes value)
{
    size_t shown = writer_escape_lines(writer, value, VALUE_SHOWN_MAX, NULL);
    if (shown == value.size)
        return;
    writer_put(writer, " (and ");
    writer_put_number(writer, value.size - shown);
    writer_put(writer, value.size - shown == 1 ? " more byte)" : " more bytes)");
}

/* `html_class` is added to the article's, and starts with a space. */
static void open_verdict(struct view *view, cbind_verdict verdict, const char *html_class,
                         const char *title)
{
    struct writer *writer = &view->writer;
    writer_put(writer, view->layout->verdict_code.open);
    writer_put(writer, cbind_verdict_name(verdict));
    writer_put(writer, writer->html ? html_class : "");
    writer_put(writer, view->layout->verdict_code.close);
    put_framed(view, &view->layout->verdict_title, title);
}

void view_verdict(struct view *view, cbind_verdict verdict)
{
    const char *name = cbind_verdict_name(verdict);
    open_verdict(view, verdict, view->source.data ? " cbind-copyable" : "",
                 explain_verdict_title(name));
    put_framed(view, &view->layout->verdict_words, explain_verdict(name));
}

void view_recovered_verdict(struct view *view, cbind_verdict verdict, const json_t *recovery)
{
    struct writer *writer = &view->writer;
    const json_t *sentences = json_object_get(recovery, "sentences");
    if (json_array_size(json_object_get(recovery, "passages")) > 0)
        open_verdict(view, verdict, " cbind-recovered", "Signed text was found in this.");
    else
        open_verdict(view, verdict, "", "No signature counts.");
    writer_put(writer, view->layout->verdict_words.open);
    for (size_t i = 0; i < json_array_size(sentences); i++) {
        writer_put(writer, i > 0 ? " " : "");
        writer_escape_string(writer, json_string_value(json_array_get(sentences, i)));
    }
    writer_put(writer, view->layout->verdict_words.close);
}

static bool is_mail(const cbind_signature *signature)
{
    return signature->mail.data != NULL;
}

static void name_signer(struct writer *writer, const cbind_signature *signature)
{
    writer_escape_string(writer, signature->signer);
    writer_put(writer, is_mail(signature) ? " (as mail)" : "");
}

static void name_signers(struct writer *writer, const cbind_document *document)
{
    const char *before = NULL;
    for (size_t i = 0; i < cbind_document_summary(document)->signature_count; i++) {
        const cbind_signature *signature = cbind_document_signature(document, i);
        if (signature->status != CBIND_STATUS_PASS ||
            (before && strcmp(before, signature->signer) == 0))
            continue;
        writer_put(writer, before ? " and " : "Signed by ");
        name_signer(writer, signature);
        before = signature->signer;
    }
}

static void open_lines(struct view *view, const struct run_layout *run, cbind_bytes text)
{
    /* The last line end opens no further line. */
    size_t size = text.size;
    text.size -= text.size > 0 && text.data[text.size - 1] == '\n';
    text.size -= text.size > 0 && text.data[text.size - 1] == '\r';
    view->open_run = run;
    view->rest = text;
    view->ends_line = text.size < size;
    writer_put(&view->writer, run->lines.open);
}

void view_open_text(struct view *view, cbind_bytes text, const cbind_document *signed_in)
{
    const struct run_layout *run = signed_in ? &view->layout->covered : &view->layout->uncovered;
    if (run->label) {
        writer_put(&view->writer, run->label);
        if (signed_in)
            name_signers(&view->writer, signed_in);
        else
            writer_put(&view->writer, "Unsigned text: no valid signature covers this");
        if (signed_in && view->source.data)
            writer_put(&view->writer, ". A copy of this text includes its signature.");
    }
    view->writer.keeps_characters = view->source.data != NULL;
    open_lines(view, run, text);
}

void view_open_passage(struct view *view, cbind_bytes text, const cbind_finding *passage)
{
    bool intact = passage->match == CBIND_MATCH_INTACT;
    const struct run_layout *run = intact ? &view->layout->covered : &view->layout->words;
    if (run->label) {
        writer_put(&view->writer, run->label);
        writer_put(&view->writer, "Signed by ");
        name_signer(&view->writer, passage->signature);
        writer_put(&view->writer, intact ? "" : ": " EXPLAIN_WORDS_MATCH);
    }
    open_lines(view, run, text);
}

static void open_source(struct view *view)
{
    bool owes_line_end = view->ends_line;
    view->writer.keeps_characters = false;
    open_lines(view, &source_layout, view->source);
    writer_put(&view->writer, owes_line_end ? "\n" : "");
    view->source = (cbind_bytes){0};
}

void view_continue_text(struct view *view)
{
    const struct run_layout *run = view->open_run;
    size_t taken = writer_escape_lines(&view->writer, view->rest, TEXT_STEP, run->line_break);
    if (taken < view->rest.size) {
        view->rest = span(view->rest.data + taken, span_end(view->rest));
    } else if (view->source.data) {
        open_source(view);
    } else {
        writer_put(&view->writer, run->lines.close);
        view->open_run = NULL;
    }
}

static void open_badge(struct view *view, const char *kind, bool mail)
{
    const struct frame *classes = &view->layout->block_classes;
    if (classes->open) {
        writer_put(&view->writer, classes->open);
        writer_put(&view->writer, kind);
        writer_put(&view->writer, mail ? " cbind-mail" : "");
        writer_put(&view->writer, classes->close);
    }
    writer_put(&view->writer, view->layout->badge.open);
    writer_put(&view->writer, "Content credentials: ");
}

/* `header` follows the name, so that no header can pose as one of the other entries. */
static void put_entry(struct view *view, const char *name, const char *header, cbind_bytes value,
                      bool verified)
{
    struct writer *writer = &view->writer;
    writer_put(writer, view->layout->claim_name.open);
    writer_put(writer, name);
    if (header)
        show_value(writer, span_of_string(header));
    writer_put(writer, verified ? "" : " (unverified)");
    writer_put(writer, view->layout->claim_name.close);
    writer_put(writer, view->layout->claim_value.open);
    show_value(writer, value);
    writer_put(writer, view->layout->claim_value.close);
}

static void put_claim(struct view *view, const char *name, const char *value, bool verified)
{
    put_entry(view, name, NULL, span_of_string(value), verified);
}

static void put_time(struct view *view, const char *name, int64_t seconds, bool verified)
{
    char time[EXPLAIN_TIME_SIZE];
    explain_time(time, seconds);
    put_claim(view, name, time, verified);
}

static void close_with_headers(struct view *view, const cbind_segment *block, size_t first,
                               bool verified)
{
    for (size_t i = first; i < block->header_count; i++) {
        const cbind_header *header = &block->headers[i];
        put_entry(view, "Header ", header->name, span_of_string(header->value), verified);
    }
    writer_put(&view->writer, view->layout->claims.close);
}

/* The From address that a mail signature names; NULL data for any other signature. */
static cbind_bytes author_of(const cbind_signature *signature)
{
    cbind_bytes context = signature->context;
    size_t scheme = strlen(AUTHOR_SCHEME);
    if (!is_mail(signature) || context.size <= scheme || !span_starts(context, AUTHOR_SCHEME))
        return (cbind_bytes){0};
    return (cbind_bytes){context.data + scheme, context.size - scheme};
}

/* A closed badge names the signer only if that is proven. */
static void put_signature_badge(struct view *view, const cbind_signature *signature,
                                const cbind_extent *passage)
{
    bool passes = signature->status == CBIND_STATUS_PASS;
    struct writer *writer = &view->writer;
    open_badge(view, passes ? "cbind-pass" : "cbind-unverified", is_mail(signature));
    writer_put(writer, passes ? "" : "unverified ");
    writer_put(writer, is_mail(signature) ? "mail signature" : "signature");
    writer_put(writer, passes ? " by " : " (");
    writer_escape_string(writer, passes ? signature->signer : cbind_status_name(signature->status));
    writer_put(writer, passes ? "" : ")");
    if (passage) {
        bool one_line = passage->end_line <= passage->line;
        writer_put(writer, one_line ? ", for line " : ", for lines ");
        writer_put_number(writer, passage->line);
        if (!one_line) {
            writer_put(writer, " to ");
            writer_put_number(writer, passage->end_line);
        }
    }
    writer_put(writer, view->layout->badge.close);
}

static void put_claims(struct view *view, const cbind_signature *signature, bool passes)
{
    cbind_bytes author = author_of(signature);
    if (author.data)
        put_entry(view, "Author", NULL, author, passes);
    put_claim(view, "Signer", signature->signer, passes);
    put_time(view, "Signed", signature->created, passes);
    if (signature->has_expires)
        put_time(view, "Expires", signature->expires, passes);
    if (signature->context.data && !author.data)
        put_entry(view, "Context", NULL, signature->context, passes);
    put_claim(view, "Key", signature->key, passes);
    put_claim(view, "Algorithm", cbind_algorithm_name(signature->algorithm), passes);
    put_claim(view, "Form", cbind_form_name(signature->form), passes);
}

static void put_details(struct view *view, const cbind_signature *signature, const char *status)
{
    bool passes = signature->status == CBIND_STATUS_PASS;
    bool readable = signature->status != CBIND_STATUS_MALFORMED;
    put_framed(view, &view->layout->status, status);
    writer_put(&view->writer, view->layout->claims.open);
    if (signature->problem)
        put_claim(view, "Problem", signature->problem, true);
    if (readable)
        put_claims(view, signature, passes);
    close_with_headers(view, signature->segment, readable ? SIGNATURE_HEADERS : 0, passes);
}

static const char *status_of(const cbind_signature *signature)
{
    return explain_status(cbind_status_name(signature->status), is_mail(signature));
}

void view_signature(struct view *view, const cbind_signature *signature)
{
    put_signature_badge(view, signature, NULL);
    put_details(view, signature, status_of(signature));
}

void view_finding(struct view *view, const cbind_finding *finding)
{
    const cbind_signature *signature = finding->signature;
    bool passes = signature->status == CBIND_STATUS_PASS;
    const char *status = status_of(signature);
    if (passes && finding->match == CBIND_MATCH_WORDS)
        status = "The signature is genuine. The text has " EXPLAIN_WORDS_MATCH ".";
    else if (signature->status == CBIND_STATUS_MODIFIED)
        status = "The signature " EXPLAIN_NOT_FOUND;
    put_signature_badge(view, signature, passes ? &finding->text : NULL);
    put_details(view, signature, status);
}

void view_opaque(struct view *view, const cbind_segment *block)
{
    open_badge(view, "cbind-opaque", false);
    writer_put(&view->writer, "unverified data, ");
    writer_put_number(&view->writer, block->payload_size);
    writer_put(&view->writer, block->payload_size == 1 ? " byte" : " bytes");
    writer_put(&view->writer, view->layout->badge.close);
    put_framed(view, &view->layout->status,
               "This block is not a signature, and no signature covers it.");
    writer_put(&view->writer, view->layout->claims.open);
    close_with_headers(view, block, 0, false);
}

void view_warning(struct view *view, uint64_t line, const char *code, const char *words)
{
    struct writer *writer = &view->writer;
    writer_put(writer, view->layout->warning.open);
    writer_put(writer, "Line ");
    writer_put_number(writer, line);
    writer_put(writer, " (");
    writer_put(writer, code);
    writer_put(writer, "): ");
    writer_escape_string(writer, words);
    writer_put(writer, view->layout->warning.close);
}
