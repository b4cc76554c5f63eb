#include "lib/document.h"

#include <stdlib.h>

#include "lib/error.h"
#include "lib/line.h"
#include "lib/scan.h"

/* Each byte is read several times, so a large chunk goes in slices that stay in the cache. */
enum { SLICE = 32 * 1024 };

enum {
    ALL_FORMS = CBIND_FORM_CANONICAL | CBIND_FORM_EXACT | CBIND_FORM_RELAXED | CBIND_FORM_WORDS
};

/* ---- Bytes ---- */

/* Takes the bytes from the first block's separator on. */
static void read_uncovered(cbind_document *document, cbind_role role, const uint8_t *data,
                           size_t size)
{
    cbind_summary *summary = &document->summary;
    size_t before_text = role == CBIND_ROLE_TEXT ? cbind_ascii_white_span(data, size) : size;
    size_t lines = cbind_scanner_best()->count_lines(data, before_text);
    document->closing_lines = role == CBIND_ROLE_BLOCK ? 0 : document->closing_lines + lines;
    /* The first block's own line is added with its segment. */
    if (!summary->unsigned_text && (summary->block_count > 0 || role == CBIND_ROLE_BLOCK))
        document->unsigned_line += lines;
    summary->unsigned_text |= before_text < size;
}

static bool on_bytes(void *arg, cbind_role role, const uint8_t *data, size_t size)
{
    cbind_document *document = arg;
    document->past_covered |= role != CBIND_ROLE_TEXT;
    if (document->past_covered) {
        read_uncovered(document, role, data, size);
    } else {
        document->summary.covered += size;
        if (!cbind_digests_feed(&document->digests, data, size, document->failure))
            return false;
    }
    const cbind_handler *observer = &document->observer;
    return !observer->bytes || observer->bytes(observer->arg, role, data, size);
}

/* ---- Segments and warnings ---- */

static void *allocate_copy(cbind_document *document, size_t size)
{
    document->copies_size += size;
    return cbind_allocate(size, document->failure);
}

/* One allocation holds the array and its strings. */
static cbind_header *copy_headers(cbind_document *document, const cbind_header *headers,
                                  size_t count)
{
    cbind_header *copy =
        allocate_copy(document, count * sizeof *copy + cbind_header_lines_size(headers, count));
    if (!copy)
        return NULL;
    char *next = (char *)(copy + count);
    for (size_t i = 0; i < count; i++) {
        copy[i].name = next;
        next = stpcpy(next, headers[i].name) + 1;
        copy[i].value = next;
        next = stpcpy(next, headers[i].value) + 1;
    }
    return copy;
}

static const char *check_signature_headers(const cbind_segment *segment, cbind_bytes signer)
{
    if (segment->header_count < 2 || strcmp(segment->headers[1].name, "Signer") != 0)
        return "the second header is not Signer";
    if (!cbind_bytes_are(signer, segment->headers[1].value))
        return "the Signer header differs from the signed one";
    for (size_t i = 2; i < segment->header_count; i++)
        if (cbind_header_is_reserved(&segment->headers[i]))
            return "a Type or Signer header comes twice";
    return NULL;
}

void cbind_signed_block_set_claims(struct cbind_signed_block *block,
                                   const struct cbind_claims *claims, const char *signer)
{
    cbind_signature *signature = &block->signature;
    memcpy(block->key_name, claims->key.data, claims->key.size);
    signature->signer = signer;
    signature->key = block->key_name;
    signature->algorithm = claims->algorithm;
    signature->form = claims->form;
    signature->created = claims->created;
    signature->has_expires = claims->has_expires;
    signature->expires = claims->expires;
    signature->context = claims->context;
    signature->mail = claims->mail;
    block->words = claims->words;
}

static void read_signature(struct cbind_signed_block *block, const cbind_segment *segment)
{
    cbind_signature *signature = &block->signature;
    struct cbind_claims claims;
    cbind_bytes payload = {block->payload, segment->payload_size};
    signature->problem = cbind_cose_read(payload, &block->cose, &claims);
    if (!signature->problem)
        signature->problem = check_signature_headers(segment, claims.signer);
    if (signature->problem) {
        signature->status = CBIND_STATUS_MALFORMED;
        return;
    }
    cbind_signed_block_set_claims(block, &claims, segment->headers[1].value);
}

/* `kept` is the last segment, with the document's copy of its headers. */
static bool keep_signature(cbind_document *document, const cbind_segment *kept,
                           const uint8_t *payload)
{
    cbind_summary *summary = &document->summary;
    if (summary->signature_count == document->limits.signatures)
        return CBIND_FAIL(document->failure, CBIND_E_TOO_LARGE,
                          "the text has more signatures than the limit of %zu",
                          document->limits.signatures);
    struct cbind_signed_block *block = allocate_copy(document, sizeof *block + kept->payload_size);
    if (!block)
        return false;
    if (!cbind_buffer_append(&document->signatures, &block, sizeof(struct cbind_signed_block *))) {
        free(block);
        return CBIND_FAIL_MEMORY(document->failure);
    }
    summary->signature_count++;
    memset(block, 0, sizeof *block);
    memcpy(block->payload, payload, kept->payload_size);
    block->signature.block = summary->block_count;
    block->segment_index = summary->segment_count - 1;
    read_signature(block, kept);
    return true;
}

static bool keep_segment(cbind_document *document, const cbind_segment *segment)
{
    cbind_summary *summary = &document->summary;
    cbind_header *headers = NULL;
    if (segment->header_count > 0) {
        headers = copy_headers(document, segment->headers, segment->header_count);
        if (!headers)
            return false;
    }
    cbind_segment kept = *segment;
    kept.headers = headers;
    kept.payload = NULL;
    if (!cbind_buffer_append(&document->segments, &kept, sizeof kept)) {
        free(headers);
        return CBIND_FAIL_MEMORY(document->failure);
    }
    summary->segment_count++;
    summary->unclosed = kept.reason == CBIND_REJECT_UNCLOSED;
    if (kept.kind != CBIND_SEGMENT_BLOCK)
        return true;
    if (summary->block_count++ == 0)
        document->unsigned_line += kept.line;
    return !headers || !cbind_headers_mark_signature(headers, kept.header_count) ||
           keep_signature(document, &kept, segment->payload);
}

static bool on_segment(void *arg, const cbind_segment *segment)
{
    cbind_document *document = arg;
    const cbind_handler *observer = &document->observer;
    return keep_segment(document, segment) &&
           (!observer->segment || observer->segment(observer->arg, segment));
}

static bool on_warning(void *arg, const cbind_warning *warning)
{
    cbind_document *document = arg;
    if (!cbind_buffer_append(&document->warnings, warning, sizeof *warning))
        return CBIND_FAIL_MEMORY(document->failure);
    document->summary.warning_count++;
    const cbind_handler *observer = &document->observer;
    return !observer->warning || observer->warning(observer->arg, warning);
}

void cbind_document_warn_unsigned(cbind_document *document)
{
    cbind_warning *warnings = document->warnings.data;
    size_t *count = &document->summary.warning_count;
    if (*count == 0 || warnings[*count - 1].code != CBIND_WARNING_UNSIGNED_TEXT)
        warnings[(*count)++] =
            (cbind_warning){CBIND_WARNING_UNSIGNED_TEXT, document->unsigned_line};
}

/* ---- The interface ---- */

static bool check_options(const cbind_document_options *options, cbind_error *error)
{
    if (options->forms & ~(unsigned)ALL_FORMS)
        return CBIND_FAIL(error, CBIND_E_ARGUMENT,
                          "a form is not canonical, exact, relaxed or words");
    return cbind_reserved_check(options->reserved, sizeof options->reserved, error);
}

cbind_document *cbind_document_new(cbind_context *context, const cbind_document_options *options,
                                   cbind_error *error)
{
    static const cbind_document_options defaults = {.forms = CBIND_FORM_EXACT | CBIND_FORM_RELAXED};
    options = options ? options : &defaults;
    if (!check_options(options, error))
        return NULL;
    cbind_document *document = cbind_allocate(sizeof *document, error);
    if (!document)
        return NULL;
    memset(document, 0, offsetof(cbind_document, segment_storage));
    document->context = context;
    document->limits = options->limits;
    cbind_limits_resolve(&document->limits);
    document->observer = options->observer;
    document->summary.utf8 = options->check_utf8;
    document->segments = CBIND_BUFFER_IN(document->segment_storage);
    document->warnings = CBIND_BUFFER_IN(document->warning_storage);
    document->signatures = CBIND_BUFFER_IN(document->signature_storage);
    cbind_digests_init(&document->digests, context, options->forms, document->limits.combining);

    cbind_handler handler = {on_bytes, on_segment, on_warning, document};
    document->parser = cbind_parser_new(&handler, &document->limits, error);
    if (!document->parser) {
        free(document);
        return NULL;
    }
    return document;
}

/* Feeds the parser, or finishes it if `slice` is NULL. */
static bool run_parser(cbind_document *document, const cbind_bytes *slice, cbind_error *error)
{
    if (!document->parser)
        return CBIND_FAIL(error, CBIND_E_ARGUMENT, "the document is already finished");
    cbind_error failure;
    failure.code = CBIND_OK;
    document->failure = &failure;
    bool ok = slice ? cbind_parser_feed(document->parser, slice->data, slice->size, error)
                    : cbind_parser_finish(document->parser, error);
    document->failure = NULL;
    if (failure.code != CBIND_OK)
        cbind_error_set(error, failure.code, "%s", failure.message);
    return ok;
}

bool cbind_document_feed(cbind_document *document, const void *data, size_t size,
                         cbind_error *error)
{
    cbind_summary *summary = &document->summary;
    for (cbind_bytes rest = {data, size}; rest.size > 0;) {
        cbind_bytes slice = {rest.data, rest.size < SLICE ? rest.size : SLICE};
        cbind_bytes_skip(&rest, slice.size);
        if (!run_parser(document, &slice, error))
            return false;
        summary->utf8 = summary->utf8 && cbind_utf8_check(&document->utf8, slice);
        summary->size += slice.size;
        document->last_byte = slice.data[slice.size - 1];
    }
    return true;
}

bool cbind_document_finish(cbind_document *document, cbind_error *error)
{
    cbind_summary *summary = &document->summary;
    if (!run_parser(document, NULL, error))
        return false;
    if (!cbind_buffer_reserve(&document->warnings, sizeof(cbind_warning)))
        return CBIND_FAIL_MEMORY(error);
    if (document->digests.forms & CBIND_FORM_CANONICAL) {
        const struct cbind_digest *digest =
            cbind_digests_get(&document->digests, CBIND_FORM_CANONICAL, error);
        if (!digest)
            return false;
        summary->canonical_size = digest->size;
        memcpy(summary->canonical_sha256, digest->sha256, CBIND_DIGEST_SIZE);
    }
    summary->utf8 = summary->utf8 && document->utf8.size == 0;
    summary->segments = document->segments.data;
    summary->warnings = document->warnings.data;
    for (size_t i = 0; i < summary->signature_count; i++) {
        struct cbind_signed_block *block = cbind_document_signed_block(document, i);
        block->signature.segment = &summary->segments[block->segment_index];
    }
    cbind_parser_free(document->parser);
    document->parser = NULL;
    return true;
}

bool cbind_document_check_finished(const cbind_document *document, cbind_error *error)
{
    return !document->parser || CBIND_FAIL(error, CBIND_E_ARGUMENT, "the document is not finished");
}

size_t cbind_document_memory(const cbind_document *document)
{
    return sizeof *document + (document->parser ? cbind_parser_memory(document->parser) : 0) +
           cbind_digests_heap(&document->digests) + cbind_buffer_heap(&document->segments) +
           cbind_buffer_heap(&document->warnings) + cbind_buffer_heap(&document->signatures) +
           document->copies_size;
}

const cbind_summary *cbind_document_summary(const cbind_document *document)
{
    return &document->summary;
}

struct cbind_signed_block *cbind_document_signed_block(const cbind_document *document, size_t index)
{
    struct cbind_signed_block *const *blocks = document->signatures.data;
    return blocks[index];
}

const cbind_signature *cbind_document_signature(const cbind_document *document, size_t index)
{
    if (index >= document->summary.signature_count)
        return NULL;
    return &cbind_document_signed_block(document, index)->signature;
}

void cbind_document_free(cbind_document *document)
{
    if (!document)
        return;
    const cbind_segment *segments = document->segments.data;
    for (size_t i = 0; i < document->summary.segment_count; i++)
        free((void *)segments[i].headers);
    for (size_t i = 0; i < document->summary.signature_count; i++)
        free(cbind_document_signed_block(document, i));
    cbind_buffer_release(&document->segments);
    cbind_buffer_release(&document->warnings);
    cbind_buffer_release(&document->signatures);
    cbind_digests_release(&document->digests);
    cbind_parser_free(document->parser);
    free(document);
}
