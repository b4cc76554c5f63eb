/* Steps 4 to 6 of the draft's detection algorithm. */
#include "lib/block.h"

#include "lib/error.h"
#include "lib/line.h"

void cbind_region_init(struct cbind_region *region)
{
    memset(region, 0, offsetof(struct cbind_region, header_storage));
    region->bytes = CBIND_BUFFER_IN(region->byte_storage);
    region->headers = CBIND_BUFFER_IN(region->header_storage);
}

void cbind_region_reset(struct cbind_region *region)
{
    cbind_buffer_release(&region->bytes);
    cbind_buffer_release(&region->headers);
    cbind_region_init(region);
}

static bool within_limit(size_t size, const cbind_limits *limits, cbind_error *error)
{
    return size <= limits->block ||
           CBIND_FAIL(error, CBIND_E_TOO_LARGE, "a block is longer than the limit of %zu bytes",
                      limits->block);
}

static void end(struct cbind_region *region, cbind_rejection reason, size_t size)
{
    region->ended = true;
    region->reason = reason;
    region->size = size;
}

static cbind_rejection why_spoiled(cbind_bytes line, bool header_may_come)
{
    if (cbind_bytes_are(line, CBIND_START_LINE))
        return CBIND_REJECT_NESTED_START;
    if (header_may_come && memmem(line.data, line.size, ": ", 2) &&
        !cbind_is_printable(line.data, line.size))
        return CBIND_REJECT_NON_ASCII_HEADER;
    return CBIND_REJECT_INVALID_BASE64;
}

/* A blank line after the headers needs no rule of its own: it is a payload line with no digits. */
static void read_payload_line(struct cbind_region *region, cbind_bytes line)
{
    bool header_may_come = region->payload_start == 0;
    if (header_may_come)
        region->payload_start = region->line_start;
    size_t line_end = region->line_start + line.size;
    if (cbind_bytes_are(line, CBIND_END_LINE)) {
        bool complete = cbind_base64_complete(&region->payload);
        end(region, complete ? CBIND_REJECT_NONE : CBIND_REJECT_TRUNCATED_BASE64, line_end);
    } else if (!cbind_base64_scan(&region->payload, line.data, line.size)) {
        end(region, why_spoiled(line, header_may_come), line_end);
    }
}

static bool read_line(struct cbind_region *region, const cbind_limits *limits, cbind_error *error)
{
    cbind_bytes line = {(const uint8_t *)region->bytes.data + region->line_start,
                        region->bytes.size - region->line_start};
    line.size -= cbind_line_ending_size(line.data, line.size);
    if (!within_limit(region->line_start + line.size, limits, error))
        return false;
    if (region->line_start == 0)
        region->headers_start = region->bytes.size;
    else if (region->payload_start == 0 && cbind_line_is_header(line))
        region->header_count++;
    else
        read_payload_line(region, line);
    if (!region->ended)
        region->line_start = region->bytes.size;
    return region->header_count <= limits->headers ||
           CBIND_FAIL(error, CBIND_E_TOO_LARGE, "a block has more headers than the limit of %zu",
                      limits->headers);
}

bool cbind_region_add(struct cbind_region *region, cbind_bytes piece, const cbind_limits *limits,
                      cbind_error *error)
{
    /* The last two bytes may turn out to be the line ending behind the region. */
    size_t size = region->bytes.size + piece.size;
    if (size > 2 && !within_limit(size - 2, limits, error))
        return false;
    if (!cbind_buffer_append(&region->bytes, piece.data, piece.size))
        return CBIND_FAIL_MEMORY(error);
    return piece.data[piece.size - 1] != '\n' || read_line(region, limits, error);
}

bool cbind_region_finish(struct cbind_region *region, const cbind_limits *limits,
                         cbind_error *error)
{
    if (region->line_start < region->bytes.size && !read_line(region, limits, error))
        return false;
    if (!region->ended)
        end(region, CBIND_REJECT_UNCLOSED, region->bytes.size);
    return within_limit(region->size, limits, error);
}

bool cbind_region_decode(struct cbind_region *region, cbind_segment *segment, cbind_error *error)
{
    uint8_t *bytes = region->bytes.data;
    uint8_t *payload = bytes + region->payload_start;
    for (uint8_t *line = bytes + region->headers_start; line < payload;) {
        uint8_t *colon = memchr(line, ':', (size_t)(payload - line));
        uint8_t *next = (uint8_t *)memchr(line, '\n', (size_t)(payload - line)) + 1;
        *(next - cbind_line_ending_size(line, (size_t)(next - line))) = '\0';
        *colon = '\0';
        cbind_header header = {(const char *)line, (const char *)colon + 2};
        if (!cbind_buffer_append(&region->headers, &header, sizeof header))
            return CBIND_FAIL_MEMORY(error);
        line = next;
    }
    segment->headers = region->headers.data;
    segment->header_count = region->header_count;
    segment->payload = payload;
    segment->payload_size =
        cbind_base64_decode(payload, payload, region->line_start - region->payload_start);
    return true;
}
