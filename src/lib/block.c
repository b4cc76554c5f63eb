#include "lib/block.h"

#include <inttypes.h>

#include "lib/base64.h"
#include "lib/document.h"
#include "lib/error.h"
#include "lib/line.h"

/* ---- Reading: steps 4 to 6 of the detection algorithm (draft section 4.6.2) ---- */

void cbind_block_reader_init(struct cbind_block_reader *reader)
{
    memset(reader, 0, offsetof(struct cbind_block_reader, header_storage));
    reader->bytes = CBIND_BUFFER_IN(reader->byte_storage);
    reader->headers = CBIND_BUFFER_IN(reader->header_storage);
}

void cbind_block_reader_reset(struct cbind_block_reader *reader)
{
    cbind_buffer_release(&reader->bytes);
    cbind_buffer_release(&reader->headers);
    cbind_block_reader_init(reader);
}

static bool check_block_size(size_t size, const cbind_limits *limits, cbind_error *error)
{
    return size <= limits->block ||
           CBIND_FAIL(error, CBIND_E_TOO_LARGE, "a block is longer than the limit of %zu bytes",
                      limits->block);
}

static void end_region(struct cbind_block_reader *reader, cbind_rejection reason, size_t size)
{
    reader->ended = true;
    reader->reason = reason;
    reader->size = size;
}

static cbind_rejection rejection_reason(cbind_bytes line, bool header_may_come)
{
    if (cbind_bytes_are(line, CBIND_START_LINE))
        return CBIND_REJECT_NESTED_START;
    if (header_may_come && memmem(line.data, line.size, ": ", 2) &&
        !cbind_is_printable(line.data, line.size))
        return CBIND_REJECT_NON_ASCII_HEADER;
    return CBIND_REJECT_INVALID_BASE64;
}

/* A blank line after the headers needs no rule of its own: it is a payload line with no digits. */
static void read_payload_line(struct cbind_block_reader *reader, cbind_bytes line)
{
    bool header_may_come = reader->payload_start == 0;
    if (header_may_come)
        reader->payload_start = reader->line_start;
    size_t line_end = reader->line_start + line.size;
    if (cbind_bytes_are(line, CBIND_END_LINE)) {
        bool complete = cbind_base64_complete(&reader->payload);
        end_region(reader, complete ? CBIND_REJECT_NONE : CBIND_REJECT_TRUNCATED_BASE64, line_end);
    } else if (!cbind_base64_scan(&reader->payload, line.data, line.size)) {
        end_region(reader, rejection_reason(line, header_may_come), line_end);
    }
}

static bool read_block_line(struct cbind_block_reader *reader, const cbind_limits *limits,
                            cbind_error *error)
{
    cbind_bytes line = {(const uint8_t *)reader->bytes.data + reader->line_start,
                        reader->bytes.size - reader->line_start};
    line.size -= cbind_line_ending_size(line.data, line.size);
    if (!check_block_size(reader->line_start + line.size, limits, error))
        return false;
    if (reader->line_start == 0)
        reader->headers_start = reader->bytes.size;
    else if (reader->payload_start == 0 && cbind_line_is_header(line))
        reader->header_count++;
    else
        read_payload_line(reader, line);
    if (!reader->ended)
        reader->line_start = reader->bytes.size;
    return reader->header_count <= limits->headers ||
           CBIND_FAIL(error, CBIND_E_TOO_LARGE, "a block has more headers than the limit of %zu",
                      limits->headers);
}

bool cbind_block_reader_add(struct cbind_block_reader *reader, cbind_bytes piece,
                            const cbind_limits *limits, cbind_error *error)
{
    /* The last two bytes may turn out to be the CRLF after the region, which does not count. */
    size_t size = reader->bytes.size + piece.size;
    if (size > 2 && !check_block_size(size - 2, limits, error))
        return false;
    if (!cbind_buffer_append(&reader->bytes, piece.data, piece.size))
        return CBIND_FAIL_MEMORY(error);
    return piece.data[piece.size - 1] != '\n' || read_block_line(reader, limits, error);
}

bool cbind_block_reader_finish(struct cbind_block_reader *reader, const cbind_limits *limits,
                               cbind_error *error)
{
    if (reader->line_start < reader->bytes.size && !read_block_line(reader, limits, error))
        return false;
    if (!reader->ended)
        end_region(reader, CBIND_REJECT_UNCLOSED, reader->bytes.size);
    return check_block_size(reader->size, limits, error);
}

bool cbind_block_reader_decode(struct cbind_block_reader *reader, cbind_segment *segment,
                               cbind_error *error)
{
    uint8_t *bytes = reader->bytes.data;
    uint8_t *payload = bytes + reader->payload_start;
    for (uint8_t *line = bytes + reader->headers_start; line < payload;) {
        uint8_t *colon = memchr(line, ':', (size_t)(payload - line));
        uint8_t *next = (uint8_t *)memchr(line, '\n', (size_t)(payload - line)) + 1;
        *(next - cbind_line_ending_size(line, (size_t)(next - line))) = '\0';
        *colon = '\0';
        cbind_header header = {(const char *)line, (const char *)colon + 2};
        if (!cbind_buffer_append(&reader->headers, &header, sizeof header))
            return CBIND_FAIL_MEMORY(error);
        line = next;
    }
    segment->headers = reader->headers.data;
    segment->header_count = reader->header_count;
    segment->payload = payload;
    segment->payload_size =
        cbind_base64_decode(payload, payload, reader->line_start - reader->payload_start);
    return true;
}

/* ---- Writing (draft sections 4.1 and 4.2) ---- */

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

static bool check_count_after_bind(size_t count, size_t limit, const char *things,
                                   cbind_error *error)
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
    return check_count_after_bind(header_count, limits->headers, "headers in a block", error) &&
           check_count_after_bind(summary->segment_count + 1, limits->segments, "segments",
                                  error) &&
           check_count_after_bind(signatures, limits->signatures, "signatures", error);
}

/* The line endings to write before a new block, such that STRIP restores the text exactly. */
static const char *separator_for(const cbind_document *document)
{
    static const char *const after_block[] = {"\n\n", "\n", ""};
    const cbind_summary *summary = &document->summary;
    if (summary->size == 0)
        return "";
    if (summary->segments[summary->segment_count - 1].kind == CBIND_SEGMENT_BLOCK)
        return after_block[document->closing_lines];
    /* After a final CR, a bare LF would form a CRLF and pull that CR into the separator. */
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
