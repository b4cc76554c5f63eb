/* SIGN and BIND: the input's own bytes, then a new block in the input's encoding. */
#include <inttypes.h>
#include <time.h>

#include "lib/cose.h"
#include "ops/result.h"

/* A short text and its signature get their room at once. A long one must arrive to get any. */
#define RESERVED_TEXT_MAX (64 * KIB)
#define USUAL_BLOCK_SIZE 512
/* Type and Signer. */
#define SIGNATURE_HEADERS 2

enum { FORM_EXACT, FORM_RELAXED };
enum { REPLY_TEXT, REPLY_BLOCK };

static const struct param param_signer = {
    "signer", PARAM_STRING, .summary = "Whom to sign as; by default the first key's signer",
    A_SIGNER};
static const struct param param_context = {
    "context", PARAM_STRING, .summary = "Where the text belongs, such as its URL", ANY_UTF8};
static const struct param param_expires_in = {
    "expires-in", PARAM_NUMBER, .summary = "Seconds until the signature expires", .least = 1};
static const struct param param_form = {
    "form", PARAM_CHOICE, .choices = CHOICES("exact", "relaxed"),
    .summary = "What is signed; the relaxed form survives re-wrapping"};
static const struct param param_words = {
    "words", PARAM_FLAG,
    .summary = "Sign the words too, so that recover finds them in any layout; on unless it is 0"};
static const struct param param_allow_unsigned = {
    "allow-unsigned", PARAM_FLAG,
    .summary = "Sign although text behind the first block stays unsigned"};
static const struct param param_reply = {
    "reply", PARAM_CHOICE, .choices = CHOICES("text", "block"),
    .summary = "The text with its new block, or only the bytes to append"};
static const struct param param_payload_size = {
    "payload-size", PARAM_NUMBER, .required = true,
    .summary = "How many bytes at the start of the input are the payload"};

struct append {
    const cbind_key *key;
    cbind_signing *signing;
    struct buffer payload;
    struct buffer block; /* as ASCII, where it has yet to be encoded */
};

static bool repeats_text(const struct request *request)
{
    return params_number(&request->params, &param_reply) == REPLY_TEXT;
}

static bool begin_appending(struct request *request, uint64_t size, size_t own_headers)
{
    struct append *append = request_state(request);
    append->payload.budget = request->env->budget;
    append->block.budget = request->env->budget;

    cbind_limits limits = request->env->limits;
    cbind_limits_resolve(&limits);
    if (request->params.header_count + own_headers > limits.headers)
        return fault_set(&request->fault, FAULT_TOO_LARGE,
                         "the block would be over the limit of %zu headers (limits.headers)",
                         limits.headers);
    /* The library has the last word on the block's size; this spares reading a hopeless one. */
    if (params_number(&request->params, &param_payload_size) > limits.block / 4 * 3)
        return fault_set(&request->fault, FAULT_TOO_LARGE,
                         "in Base64 the payload would be over the limit of %zu bytes in a block "
                         "(limits.block)",
                         limits.block);
    size_t text = repeats_text(request) && size <= RESERVED_TEXT_MAX ? (size_t)size : 0;
    return request->stream || buffer_reserve(&request->output, text + USUAL_BLOCK_SIZE) ||
           fault_no_memory(&request->fault);
}

static bool copy_text(struct request *request, cbind_bytes *input)
{
    return !repeats_text(request) || request_write(request, input->data, input->size);
}

static bool write_block(void *arg, const void *data, size_t size)
{
    struct request *request = arg;
    struct append *append = request_state(request);
    if (request->codec.charset.name)
        return request_keep(request, &append->block, data, size);
    return request_write(request, data, size);
}

static bool end_block(struct request *request)
{
    const struct charset_choice *charset = &request->codec.charset;
    const struct append *append = request_state(request);
    if (!charset->name)
        return true;
    request_set_output_type(request, "text/plain",
                            repeats_text(request) ? charset->label : charset->name);
    cbind_bytes block = {append->block.data, append->block.size};
    return codec_encode(&request->codec, block, request_write, request);
}

static void append_release(struct request *request)
{
    struct append *append = request_state(request);
    cbind_signing_free(append->signing);
    buffer_release(&append->payload);
    buffer_release(&append->block);
}

static cbind_form signed_form(const struct request *request)
{
    bool relaxed = params_number(&request->params, &param_form) == FORM_RELAXED;
    return relaxed ? CBIND_FORM_RELAXED : CBIND_FORM_EXACT;
}

/* The library drops the form once a text turns out too long. This spares starting on it. */
static bool signs_words(const struct request *request, uint64_t size)
{
    const struct params *params = &request->params;
    return (size == REQUEST_SIZE_UNKNOWN || size <= CBIND_WORDS_TEXT_MAX) &&
           (!params_given(params, &param_words) || params_number(params, &param_words));
}

static bool sign_begin(struct request *request, uint64_t size, cbind_document_options *options)
{
    const cbind_header *headers = params_headers(&request->params);
    for (size_t i = 0; i < request->params.header_count; i++) {
        if (cbind_header_is_reserved(&headers[i]))
            return fault_set(&request->fault, FAULT_BAD_REQUEST,
                             "parameter \"header\" cannot be named %s: a signature has its own",
                             headers[i].name);
    }
    struct append *append = request_state(request);
    append->key = op_pick_key(request->env, request->env->signing_key,
                              params_string(&request->params, &param_signer),
                              params_string(&request->params, &param_key), &request->fault);
    options->forms = signed_form(request) | (signs_words(request, size) ? CBIND_FORM_WORDS : 0U);
    return append->key && begin_appending(request, size, SIGNATURE_HEADERS);
}

static bool start_signing(struct request *request)
{
    const struct params *params = &request->params;
    struct append *append = request_state(request);
    int64_t now = time(NULL);
    int64_t lifetime = (int64_t)params_number(params, &param_expires_in);
    cbind_sign_options options = {
        .form = signed_form(request),
        .created = now,
        .expires = lifetime ? now + lifetime : 0,
        .context = params_bytes(params, &param_context),
        .headers = params_headers(params),
        .header_count = params->header_count,
        .allow_unsigned = params_number(params, &param_allow_unsigned),
    };
    cbind_error error;
    append->signing = cbind_sign_prepare(request->document, append->key, &options, &error);
    if (!append->signing)
        return request_fail(request, &error);
    async_sign(&request->async, append->key, cbind_signing_input(append->signing));
    return true;
}

static enum request_progress sign_finish(struct request *request)
{
    const struct append *append = request_state(request);
    if (!append->signing && !start_signing(request))
        return REQUEST_FAILED;
    if (request->async.pending)
        return REQUEST_WAITING;
    cbind_bytes signature;
    if (!async_signature(&request->async, &signature, &request->fault))
        return REQUEST_FAILED;
    cbind_error error;
    if (!cbind_sign_complete(append->signing, signature, write_block, request, &error))
        return request_done_if(request_fail(request, &error));

    const cbind_key *key = append->key;
    request_set_signer(request, cbind_key_signer(key), cbind_key_name(key));
    uint64_t covered = cbind_document_summary(request->document)->covered;
    return request_done_if(
        end_block(request) && result_start(request) &&
        result_put(request, "signer", json_string_nocheck(cbind_key_signer(key))) &&
        result_put(request, "key", json_string_nocheck(cbind_key_name(key))) &&
        result_put_number(request, "covered", covered) && result_put_warnings(request));
}

const struct op op_sign = {
    .name = "sign",
    .summary = "Append a signature to the text",
    .params =
        PARAMS(&param_signer, &param_key, &param_context, &param_expires_in, &param_form,
               &param_words, &param_header, &param_allow_unsigned, &param_reply, &param_charset),
    .key_use = OP_SIGNS,
    .has_output = true,
    .steps = STEPS(.state_size = sizeof(struct append), .appends = true, .begin = sign_begin,
                   .input = copy_text, .finish = sign_finish, .release = append_release),
};

static bool check_payload_fits(struct request *request, uint64_t input_size)
{
    uint64_t wanted = params_number(&request->params, &param_payload_size);
    return wanted <= input_size || fault_set(&request->fault, FAULT_BAD_REQUEST,
                                             "parameter \"payload-size\" is %" PRIu64
                                             ", but the input has only %" PRIu64 " bytes",
                                             wanted, input_size);
}

static bool bind_begin(struct request *request, uint64_t size, cbind_document_options *options)
{
    (void)options;
    return check_payload_fits(request, size) && begin_appending(request, size, 0);
}

static bool bind_input(struct request *request, cbind_bytes *input)
{
    struct buffer *payload = &((struct append *)request_state(request))->payload;
    size_t missing = (size_t)params_number(&request->params, &param_payload_size) - payload->size;
    size_t taken = smaller(missing, input->size);
    if (!request_keep(request, payload, input->data, taken))
        return false;
    input->data += taken;
    input->size -= taken;
    return copy_text(request, input);
}

static enum request_progress bind_finish(struct request *request)
{
    const struct append *append = request_state(request);
    if (!check_payload_fits(request, request->fed))
        return REQUEST_FAILED;
    cbind_bytes payload = {append->payload.data, append->payload.size};
    cbind_error error;
    if (!cbind_bind(request->document, params_headers(&request->params),
                    request->params.header_count, payload, write_block, request, &error))
        return request_done_if(request_fail(request, &error));
    size_t block = cbind_document_summary(request->document)->block_count + 1;
    return request_done_if(
        end_block(request) && result_start(request) && result_put_number(request, "block", block) &&
        result_put_number(request, "payload_size", payload.size) && result_put_warnings(request));
}

const struct op op_bind = {
    .name = "bind",
    .summary = "Append an opaque payload to the text",
    .params = PARAMS(&param_payload_size, &param_header, &param_reply, &param_charset),
    .has_output = true,
    .steps = STEPS(.state_size = sizeof(struct append), .appends = true, .begin = bind_begin,
                   .input = bind_input, .finish = bind_finish, .release = append_release),
};
