/* The draft's algorithm and our readings, line by line on a whole text, to hold the parser to. */
#ifndef FUZZ_PARSER_MODEL_H
#define FUZZ_PARSER_MODEL_H

#include <inttypes.h>
#include <openssl/evp.h>

#include "fuzz/lib_common.h"
#include "lib/line.h"

/* All that a parse tells. */
struct trace {
    struct text bytes;
    struct text roles; /* one for each byte */
    struct text segments;
    struct text warnings;
    size_t segment_count;
    size_t warning_count;
    bool too_large;
};

static bool trace_bytes(void *arg, cbind_role role, const uint8_t *data, size_t size)
{
    struct trace *trace = arg;
    REQUIRE(size > 0);
    text_add(&trace->bytes, data, size);
    text_add(&trace->roles, data, size);
    memset(trace->roles.data + trace->roles.size - size, (int)role, size);
    return true;
}

static bool trace_segment(void *arg, const cbind_segment *segment)
{
    struct trace *trace = arg;
    REQUIRE(segment->offset + segment->size <= trace->bytes.size);
    uint64_t numbers[] = {segment->kind, segment->reason,       segment->offset,      segment->size,
                          segment->line, segment->header_count, segment->payload_size};
    text_add(&trace->segments, numbers, sizeof numbers);
    for (size_t i = 0; i < segment->header_count; i++) {
        const cbind_header *header = &segment->headers[i];
        text_add(&trace->segments, header->name, strlen(header->name) + 1);
        text_add(&trace->segments, header->value, strlen(header->value) + 1);
    }
    text_add(&trace->segments, segment->payload, segment->payload_size);
    trace->segment_count++;
    return true;
}

static bool trace_warning(void *arg, const cbind_warning *warning)
{
    struct trace *trace = arg;
    uint64_t numbers[] = {warning->code, warning->line};
    trace->warning_count++;
    return text_add(&trace->warnings, numbers, sizeof numbers);
}

static void trace_free(struct trace *trace)
{
    text_free(&trace->bytes);
    text_free(&trace->roles);
    text_free(&trace->segments);
    text_free(&trace->warnings);
}

/* ---- The model ---- */

struct model {
    cbind_bytes input;
    const cbind_limits *limits;
    struct trace *trace;
    size_t next;      /* where the next line starts */
    cbind_bytes line; /* without its ending */
    uint64_t number;
    size_t text_start;
};

static bool model_next_line(struct model *model)
{
    const uint8_t *data = model->input.data;
    size_t start = model->next;
    size_t end = start;
    if (start == model->input.size)
        return false;
    while (end < model->input.size && data[end] != '\n')
        end++;
    model->next = end < model->input.size ? end + 1 : end;
    if (end < model->input.size && end > start && data[end - 1] == '\r')
        end--;
    model->line = (cbind_bytes){data + start, end - start};
    model->number++;
    return true;
}

static size_t model_separator_start(const struct model *model, size_t at)
{
    const uint8_t *data = model->input.data;
    for (int i = 0; i < 2 && at > 0 && data[at - 1] == '\n'; i++)
        at -= at > 1 && data[at - 2] == '\r' ? 2 : 1;
    return at;
}

static size_t model_separator_end(const struct model *model, size_t at)
{
    const uint8_t *data = model->input.data;
    for (int i = 0; i < 2; i++) {
        if (at < model->input.size && data[at] == '\n')
            at += 1;
        else if (at + 1 < model->input.size && data[at] == '\r' && data[at + 1] == '\n')
            at += 2;
    }
    return at;
}

static void model_warn(struct model *model, cbind_warning_code code, uint64_t line)
{
    trace_warning(model->trace, &(cbind_warning){code, line});
}

static void model_text_until(struct model *model, size_t end)
{
    if (end > model->text_start)
        trace_segment(model->trace, &(cbind_segment){.kind = CBIND_SEGMENT_TEXT,
                                                     .offset = model->text_start,
                                                     .size = end - model->text_start});
}

static bool model_printable(cbind_bytes line)
{
    for (size_t i = 0; i < line.size; i++)
        if (line.data[i] < 0x20 || line.data[i] > 0x7E)
            return false;
    return true;
}

/* Adds a header line to `strings` as its name and value, each with a NUL. */
static bool model_header(cbind_bytes line, struct text *strings)
{
    size_t name = 0;
    while (name < line.size && line.data[name] != ':' && line.data[name] != ' ')
        name++;
    if (name == 0 || name + 2 > line.size || memcmp(line.data + name, ": ", 2) != 0 ||
        !model_printable(line))
        return false;
    text_add(strings, line.data, name);
    text_add(strings, "", 1);
    text_add(strings, line.data + name + 2, line.size - name - 2);
    return text_add(strings, "", 1);
}

static bool model_payload_line(cbind_bytes line, struct text *digits)
{
    static const char alphabet[] =
        "ABCDEFGHIJKLMNOPQRSTUVWXYZabcdefghijklmnopqrstuvwxyz0123456789+/=";
    for (size_t i = 0; i < line.size; i++) {
        if (memchr(alphabet, line.data[i], sizeof alphabet - 1))
            text_add(digits, line.data + i, 1);
        else if (line.data[i] != ' ' && line.data[i] != '\t' && line.data[i] != '\r')
            return false;
    }
    return true;
}

static bool model_decode(const struct text *digits, struct text *payload)
{
    size_t pads = digits->size - strcspn(digits->data, "=");
    if (digits->size % 4 != 0 || pads > 2 || strspn(digits->data + digits->size - pads, "=") < pads)
        return false;
    text_add(payload, digits->data, digits->size);
    int size =
        EVP_DecodeBlock((uint8_t *)payload->data, (const uint8_t *)digits->data, (int)digits->size);
    REQUIRE(size >= 0);
    payload->size = (size_t)size - pads;
    return true;
}

static cbind_rejection model_read_region(struct model *model, struct text *strings,
                                         size_t *header_count, struct text *digits)
{
    bool in_headers = true;
    while (model_next_line(model)) {
        cbind_bytes line = model->line;
        bool header_may_come = in_headers;
        in_headers = in_headers && model_header(line, strings);
        *header_count += in_headers;
        if (in_headers || model_payload_line(line, digits))
            continue;
        if (cbind_bytes_are(line, CBIND_END_LINE))
            return CBIND_REJECT_NONE;
        if (cbind_bytes_are(line, CBIND_START_LINE))
            return CBIND_REJECT_NESTED_START;
        if (cbind_line_is_lookalike(line))
            model_warn(model, CBIND_WARNING_LOOKALIKE_DELIMITER, model->number);
        if (header_may_come && memmem(line.data, line.size, ": ", 2) && !model_printable(line))
            return CBIND_REJECT_NON_ASCII_HEADER;
        return CBIND_REJECT_INVALID_BASE64;
    }
    return CBIND_REJECT_UNCLOSED;
}

static void model_block(struct model *model, cbind_segment *segment, const char *strings)
{
    cbind_header *headers = calloc(segment->header_count + 1, sizeof *headers);
    REQUIRE(headers);
    for (size_t i = 0; i < segment->header_count; i++) {
        headers[i] = (cbind_header){strings, strings + strlen(strings) + 1};
        strings = headers[i].value + strlen(headers[i].value) + 1;
    }
    segment->kind = CBIND_SEGMENT_BLOCK;
    segment->headers = headers;
    trace_segment(model->trace, segment);
    segment->headers = NULL;
    free(headers);

    size_t before = model_separator_start(model, segment->offset);
    char *roles = model->trace->roles.data;
    memset(roles + before, CBIND_ROLE_SEPARATOR, model->text_start - before);
    memset(roles + segment->offset, CBIND_ROLE_BLOCK, segment->size);

    struct model ahead = *model;
    bool more_follows = false;
    for (size_t at = segment->offset + segment->size; at < model->input.size && !more_follows; at++)
        more_follows = !model->input.data[at] || !strchr(" \t\r\n", model->input.data[at]);
    if (more_follows && model_next_line(&ahead) && ahead.line.size > 0 &&
        !cbind_bytes_are(ahead.line, CBIND_START_LINE))
        model_warn(model, CBIND_WARNING_NO_BLANK_AFTER, model->number);
}

static void model_region(struct model *model, bool after_blank_line)
{
    cbind_segment segment = {.kind = CBIND_SEGMENT_REJECTED,
                             .offset = (size_t)(model->line.data - model->input.data),
                             .line = model->number};
    struct text strings = {0};
    struct text digits = {0};
    struct text payload = {0};
    size_t header_count = 0;
    text_say(&strings, "");
    text_say(&digits, "");
    model_text_until(model, model_separator_start(model, segment.offset));
    segment.reason = model_read_region(model, &strings, &header_count, &digits);
    if (segment.reason == CBIND_REJECT_NONE && !model_decode(&digits, &payload))
        segment.reason = CBIND_REJECT_TRUNCATED_BASE64;
    size_t end = segment.reason == CBIND_REJECT_UNCLOSED
                     ? model->input.size
                     : (size_t)(model->line.data - model->input.data) + model->line.size;
    segment.size = end - segment.offset;
    model->text_start = model_separator_end(model, end);
    model->trace->too_large |=
        segment.size > model->limits->block || header_count > model->limits->headers;
    if (segment.reason == CBIND_REJECT_NONE) {
        if (!after_blank_line)
            model_warn(model, CBIND_WARNING_NO_BLANK_BEFORE, segment.line);
        segment.header_count = header_count;
        segment.payload = (const uint8_t *)payload.data;
        segment.payload_size = payload.size;
        model_block(model, &segment, strings.data);
    } else {
        trace_segment(model->trace, &segment);
    }
    text_free(&strings);
    text_free(&digits);
    text_free(&payload);
}

static void model_parse(cbind_bytes input, const cbind_limits *limits, struct trace *trace)
{
    struct model model = {.input = input, .limits = limits, .trace = trace};
    if (input.size > 0)
        trace_bytes(trace, CBIND_ROLE_TEXT, input.data, input.size);
    bool after_blank_line = true;
    while (model_next_line(&model)) {
        if (cbind_bytes_are(model.line, CBIND_START_LINE))
            model_region(&model, after_blank_line);
        else if (cbind_line_is_lookalike(model.line))
            model_warn(&model, CBIND_WARNING_LOOKALIKE_DELIMITER, model.number);
        after_blank_line = model.line.size == 0;
    }
    model_text_until(&model, input.size);
    trace->too_large |=
        trace->segment_count > limits->segments || trace->warning_count > limits->warnings;
}

/* ---- The comparison ---- */

static bool feed_parser(void *parser, const void *data, size_t size, cbind_error *error)
{
    return cbind_parser_feed(parser, data, size, error);
}

/* Aborts unless the parser agrees with the model, however the input is split. */
static void require_parser_agrees(cbind_bytes input, cbind_limits limits)
{
    static const size_t chunk_sizes[] = CHUNK_SIZES;
    struct trace expected = {0};
    cbind_limits_resolve(&limits);
    model_parse(input, &limits, &expected);
    for (size_t i = 0; i < sizeof chunk_sizes / sizeof *chunk_sizes; i++) {
        struct trace got = {0};
        cbind_error error = {0};
        cbind_handler handler = {trace_bytes, trace_segment, trace_warning, &got};
        cbind_parser *parser = cbind_parser_new(&handler, &limits, &error);
        REQUIRE(parser);
        bool ok = feed_in_chunks(feed_parser, parser, input, chunk_sizes[i], &error) &&
                  cbind_parser_finish(parser, &error);
        REQUIRE(ok != expected.too_large);
        REQUIRE(ok || error.code == CBIND_E_TOO_LARGE);
        REQUIRE(!ok || text_equal(&got.bytes, &expected.bytes));
        REQUIRE(!ok || text_equal(&got.roles, &expected.roles));
        REQUIRE(!ok || text_equal(&got.segments, &expected.segments));
        REQUIRE(!ok || text_equal(&got.warnings, &expected.warnings));
        cbind_parser_free(parser);
        trace_free(&got);
    }
    trace_free(&expected);
}

#endif
