/* The operations that only take a text apart: PARSE, CANON, STRIP and EXTRACT. */
#include <inttypes.h>

#include "ops/result.h"

static bool parse_begin(struct request *request, uint64_t size, cbind_document_options *options)
{
    (void)request;
    (void)size;
    options->forms = CBIND_FORM_CANONICAL;
    options->check_utf8 = true;
    return true;
}

static json_t *canonical_json(const cbind_summary *summary)
{
    static const char digits[] = "0123456789abcdef";
    char hex[2 * CBIND_DIGEST_SIZE + 1] = "";
    for (size_t i = 0; i < CBIND_DIGEST_SIZE; i++) {
        hex[2 * i] = digits[summary->canonical_sha256[i] >> 4];
        hex[2 * i + 1] = digits[summary->canonical_sha256[i] & 15];
    }
    return json_pack("{s:I, s:s}", "size", (json_int_t)summary->canonical_size, "sha256", hex);
}

static enum request_progress parse_finish(struct request *request)
{
    const cbind_summary *summary = cbind_document_summary(request->document);
    return request_done_if(result_start(request) &&
                           result_put_number(request, "size", summary->size) &&
                           result_put(request, "utf8", json_boolean(summary->utf8)) &&
                           result_put(request, "canonical", canonical_json(summary)) &&
                           result_put_segments(request) && result_put_warnings(request));
}

const struct op op_parse = {
    .name = "parse",
    .summary = "List the text's segments and warnings",
    .params = PARAMS(&param_charset),
    .steps = STEPS(.begin = parse_begin, .finish = parse_finish),
};

static enum request_progress count_blocks(struct request *request)
{
    size_t blocks = cbind_document_summary(request->document)->block_count;
    return request_done_if(result_start(request) && result_put_number(request, "blocks", blocks) &&
                           result_put_warnings(request));
}

struct canon {
    cbind_former *former;
    bool past_text;
};

static bool canon_bytes(void *arg, cbind_role role, const uint8_t *data, size_t size)
{
    struct canon *canon = request_state(arg);
    canon->past_text |= role != CBIND_ROLE_TEXT;
    cbind_error error;
    return canon->past_text || cbind_former_feed(canon->former, data, size, &error) ||
           request_fail(arg, &error);
}

static bool canon_begin(struct request *request, uint64_t size, cbind_document_options *options)
{
    (void)size;
    struct canon *canon = request_state(request);
    options->observer.bytes = canon_bytes;
    cbind_error error;
    canon->former =
        cbind_former_new(CBIND_FORM_CANONICAL, &options->limits, request_write, request, &error);
    return canon->former || request_fail(request, &error);
}

static enum request_progress canon_finish(struct request *request)
{
    struct canon *canon = request_state(request);
    cbind_error error;
    if (!cbind_former_finish(canon->former, &error))
        return request_done_if(request_fail(request, &error));
    return count_blocks(request);
}

static void canon_release(struct request *request)
{
    cbind_former_free(((struct canon *)request_state(request))->former);
}

const struct op op_canon = {
    .name = "canon",
    .summary = "Give the text's canonical form",
    .params = PARAMS(&param_charset),
    .has_output = true,
    .steps = STEPS(.state_size = sizeof(struct canon), .begin = canon_begin, .finish = canon_finish,
                   .release = canon_release),
};

struct strip {
    bool has_text;
    bool owes_blank_line;
};

static bool strip_bytes(void *arg, cbind_role role, const uint8_t *data, size_t size)
{
    struct strip *strip = request_state(arg);
    if (size == 0)
        return true;
    if (role != CBIND_ROLE_TEXT) {
        strip->owes_blank_line = strip->has_text;
        return true;
    }
    if (strip->owes_blank_line && !request_write(arg, "\n\n", 2))
        return false;
    *strip = (struct strip){.has_text = true};
    return request_write(arg, data, size);
}

static bool strip_begin(struct request *request, uint64_t size, cbind_document_options *options)
{
    (void)request;
    (void)size;
    options->observer.bytes = strip_bytes;
    return true;
}

const struct op op_strip = {
    .name = "strip",
    .summary = "Give the text without its blocks",
    .params = PARAMS(&param_charset),
    .has_output = true,
    .steps =
        STEPS(.state_size = sizeof(struct strip), .begin = strip_begin, .finish = count_blocks),
};

static const struct param param_block = {
    "block", PARAM_NUMBER, .summary = "Which block, counting from 1; by default the first",
    .least = 1};

struct extract {
    uint64_t wanted;
    uint64_t blocks;
    size_t segments_before; /* the wanted block */
};

static bool extract_segment(void *arg, const cbind_segment *segment)
{
    struct extract *extract = request_state(arg);
    if (segment->kind == CBIND_SEGMENT_BLOCK && ++extract->blocks == extract->wanted)
        return request_write(arg, segment->payload, segment->payload_size);
    extract->segments_before += extract->blocks < extract->wanted;
    return true;
}

static bool extract_begin(struct request *request, uint64_t size, cbind_document_options *options)
{
    (void)size;
    struct extract *extract = request_state(request);
    uint64_t block = params_number(&request->params, &param_block);
    extract->wanted = block ? block : 1;
    options->observer.segment = extract_segment;
    request_set_output_type(request, "application/octet-stream", NULL);
    return true;
}

static enum request_progress extract_finish(struct request *request)
{
    const struct extract *extract = request_state(request);
    if (extract->blocks < extract->wanted) {
        const char *suspect = request->codec.charset.suspect;
        fault_set(&request->fault, FAULT_NOT_FOUND,
                  "there is no block %" PRIu64 ": the text has %" PRIu64 "%s%s", extract->wanted,
                  extract->blocks, suspect ? "; try charset=" : "", suspect ? suspect : "");
        return REQUEST_FAILED;
    }
    const cbind_segment *block =
        &cbind_document_summary(request->document)->segments[extract->segments_before];
    return request_done_if(result_start(request) &&
                           result_put_number(request, "block", extract->wanted) &&
                           result_put_headers(request, block) &&
                           result_put_number(request, "payload_size", block->payload_size) &&
                           result_put_warnings(request));
}

const struct op op_extract = {
    .name = "extract",
    .summary = "Give one block's payload",
    .params = PARAMS(&param_block, &param_charset),
    .has_output = true,
    .steps = STEPS(.state_size = sizeof(struct extract), .begin = extract_begin,
                   .finish = extract_finish),
};
