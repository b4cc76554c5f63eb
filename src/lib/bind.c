/* The block writer. */
#include <inttypes.h>

#include "lib/base64.h"
#include "lib/document.h"
#include "lib/error.h"
#include "lib/line.h"

bool cbind_header_check(const cbind_header *header, cbind_error *error)
{
    if (!header->name || !cbind_is_header_name(header->name, strlen(header->name)))
        return CBIND_FAIL(error, CBIND_E_ARGUMENT,
                          "a header's name must be printable ASCII without spaces or colons");
    size_t size = header->value ? strlen(header->value) : 0;
    const char *problem = NULL;
    if (size == 0)
        problem = "is empty";
    else if (!cbind_is_printable(header->value, size))
        problem = "is not printable ASCII";
    else if (header->value[size - 1] == ' ')
        problem = "ends in a space, which mail may trim";
    return !problem || CBIND_FAIL(error, CBIND_E_ARGUMENT, "the value of the header %.64s %s",
                                  header->name, problem);
}

bool cbind_headers_check(const cbind_header *headers, size_t count, cbind_error *error)
{
    for (size_t i = 0; i < count; i++)
        if (!cbind_header_check(&headers[i], error))
            return false;
    return true;
}

static bool check_room(size_t count, size_t limit, const char *things, cbind_error *error)
{
    return count <= limit ||
           CBIND_FAIL(error, CBIND_E_TOO_LARGE,
                      "the result would have more %s than the limit of %zu", things, limit);
}

bool cbind_bind_check(const cbind_document *document, const cbind_header *headers,
                      size_t header_count, cbind_error *error)
{
    const cbind_summary *summary = &document->summary;
    const cbind_limits *limits = &document->limits;
    if (!cbind_document_check_finished(document, error) ||
        !cbind_headers_check(headers, header_count, error))
        return false;
    if (summary->unclosed)
        return CBIND_FAIL(error, CBIND_E_UNCLOSED_BLOCK,
                          "the block that starts at line %" PRIu64
                          " has no end line, and would swallow a new one",
                          summary->segments[summary->segment_count - 1].line);
    size_t signatures =
        summary->signature_count + cbind_headers_mark_signature(headers, header_count);
    return check_room(header_count, limits->headers, "headers in a block", error) &&
           check_room(summary->segment_count + 1, limits->segments, "segments", error) &&
           check_room(signatures, limits->signatures, "signatures", error);
}

/* What must stand before a new block so that the stream comes back from it byte for byte. */
static const char *separator_for(const cbind_document *document)
{
    static const char *const after_block[] = {"\n\n", "\n", ""};
    const cbind_summary *summary = &document->summary;
    if (summary->size == 0)
        return "";
    if (summary->segments[summary->segment_count - 1].kind == CBIND_SEGMENT_BLOCK)
        return after_block[document->closing_lines];
    /* An LF would make the text's own CR a part of the separator. */
    return document->last_byte == '\r' ? "\r\n\n" : "\n\n";
}

bool cbind_bind(const cbind_document *document, const cbind_header *headers, size_t header_count,
                cbind_bytes payload, cbind_write_fn write, void *arg, cbind_error *error)
{
    if (!cbind_bind_check(document, headers, header_count, error))
        return false;
    uint64_t size = strlen(CBIND_START_LINE "\n\n" CBIND_END_LINE) +
                    cbind_header_lines_size(headers, header_count) +
                    cbind_base64_written_size(payload.size);
    if (size > document->limits.block)
        return CBIND_FAIL(error, CBIND_E_TOO_LARGE,
                          "the new block would be longer than the limit of %zu bytes",
                          document->limits.block);

    struct cbind_output output;
    cbind_output_init(&output, write, arg);
    cbind_output_text(&output, separator_for(document));
    cbind_output_text(&output, CBIND_START_LINE "\n");
    for (size_t i = 0; i < header_count; i++) {
        cbind_output_text(&output, headers[i].name);
        cbind_output_text(&output, ": ");
        cbind_output_text(&output, headers[i].value);
        cbind_output_text(&output, "\n");
    }
    cbind_output_text(&output, "\n");
    cbind_base64_write(&output, payload);
    cbind_output_text(&output, CBIND_END_LINE "\n");
    return cbind_output_flush(&output) || CBIND_FAIL_STOPPED(error);
}
