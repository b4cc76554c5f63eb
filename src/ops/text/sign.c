/* SIGN and BIND: the input's own bytes, then a new block in the input's encoding. */
#include <inttypes.h>
#include <strings.h>
#include <time.h>

#include "ops/result.h"

/* A short text and its signature get their room at once. A long one must arrive to get any. */
#define RESERVED_TEXT_MAX (64 * KIB)
#define USUAL_BLOCK_SIZE 512
/* Type and Signer. */
#define SIGNATURE_HEADERS 2

struct append {
    const cbind_key *key;
    struct buffer payload;
    struct buffer block; /* as ASCII, where it has yet to be encoded */
};

static bool repeats_text(const struct request *request)
{
    return params_number(&request->params, P_REPLY) == REPLY_TEXT;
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
    if (params_number(&request->params, P_PAYLOAD_SIZE) > limits.block / 4 * 3)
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
    buffer_release(&append->payload);
    buffer_release(&append->block);
}

static const cbind_key *pick_key(struct request *request)
{
    const struct op_env *env = request->env;
    const char *signer = params_string(&request->params, P_SIGNER);
    const char *name = params_string(&request->params, P_KEY);
    if (env->signing_key)
        return env->signing_key(env, signer, name, &request->fault);
    const cbind_key *key =
        env->keys.ring ? cbind_keyring_signing_key(env->keys.ring, signer, name) : NULL;
    if (!key)
        fault_set(&request->fault, FAULT_NO_KEY, "there is no private key%s%s%s%s",
                  name ? " named " : "", name ? name : "", signer ? " for " : "",
                  signer ? signer : "");
    return key;
}

static cbind_form signed_form(const struct request *request)
{
    bool relaxed = params_number(&request->params, P_FORM) == FORM_RELAXED;
    return relaxed ? CBIND_FORM_RELAXED : CBIND_FORM_EXACT;
}

static bool sign_begin(struct request *request, uint64_t size, cbind_document_options *options)
{
    const cbind_header *headers = params_headers(&request->params);
    for (size_t i = 0; i < request->params.header_count; i++) {
        if (strcasecmp(headers[i].name, "Type") == 0 || strcasecmp(headers[i].name, "Signer") == 0)
            return fault_set(&request->fault, FAULT_BAD_REQUEST,
                             "parameter \"header\" cannot be named %s: a signature has its own",
                             headers[i].name);
    }
    struct append *append = request_state(request);
    append->key = pick_key(request);
    options->forms = signed_form(request);
    return append->key && begin_appending(request, size, SIGNATURE_HEADERS);
}

static enum request_progress sign_finish(struct request *request)
{
    const struct params *params = &request->params;
    const cbind_key *key = ((struct append *)request_state(request))->key;
    int64_t now = time(NULL);
    int64_t lifetime = (int64_t)params_number(params, P_EXPIRES_IN);
    cbind_sign_options options = {
        .form = signed_form(request),
        .created = now,
        .expires = lifetime ? now + lifetime : 0,
        .context = params_bytes(params, P_CONTEXT),
        .headers = params_headers(params),
        .header_count = params->header_count,
        .allow_unsigned = params_number(params, P_ALLOW_UNSIGNED),
    };
    cbind_error error;
    if (!cbind_sign(request->document, key, &options, write_block, request, &error))
        return request_done_if(request_fail(request, &error));
    uint64_t covered = cbind_document_summary(request->document)->covered;
    return request_done_if(
        end_block(request) && result_start(request) &&
        result_put(request, "signer", json_string_nocheck(cbind_key_signer(key))) &&
        result_put(request, "key", json_string_nocheck(cbind_key_name(key))) &&
        result_put_number(request, "covered", covered) && result_put_warnings(request));
}

const struct op_steps sign_steps = {
    .state_size = sizeof(struct append),
    .appends = true,
    .begin = sign_begin,
    .input = copy_text,
    .finish = sign_finish,
    .release = append_release,
};

static bool check_payload_fits(struct request *request, uint64_t input_size)
{
    uint64_t wanted = params_number(&request->params, P_PAYLOAD_SIZE);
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
    size_t missing = (size_t)params_number(&request->params, P_PAYLOAD_SIZE) - payload->size;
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

const struct op_steps bind_steps = {
    .state_size = sizeof(struct append),
    .appends = true,
    .begin = bind_begin,
    .input = bind_input,
    .finish = bind_finish,
    .release = append_release,
};
