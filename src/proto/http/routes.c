#include "proto/http/routes.h"

#include "proto/http/assets.h"
#include "proto/output.h"

/* Takes over the value. */
static bool write_document(json_t *value, struct buffer *body)
{
    bool written = output_json(body, value) && buffer_append(body, "\n", 1);
    json_decref(value);
    return written;
}

static bool write_keys(const struct resource_request *request, struct buffer *body)
{
    return write_document(op_keys_json(request->context->env.keys.ring), body);
}

static bool write_signer_keys(const struct resource_request *request, struct buffer *body)
{
    return write_document(op_signer_keys_json(request->context->env.keys.ring, request->signer),
                          body);
}

static bool write_signer(const struct resource_request *request, struct buffer *body)
{
    cbind_bytes name = request->signer;
    char signer[CBIND_SIGNER_MAX + 1] = "";
    if (cbind_signer_valid((const char *)name.data, name.size))
        memcpy(signer, name.data, name.size);
    bool dns = key_source_asks_dns(&request->context->env.keys, signer);
    return write_document(json_pack("{sb}", "dns", dns), body);
}

static bool write_openapi(const struct resource_request *request, struct buffer *body)
{
    (void)request;
    return write_document(openapi_document(), body);
}

static bool write_health(const struct resource_request *request, struct buffer *body)
{
    (void)request;
    return buffer_append_string(body, "ok\n");
}

static bool write_metrics(const struct resource_request *request, struct buffer *body)
{
    return request->env->calls->metrics(request->env, body);
}

const struct resource routes_resources[] = {
    {"/v1/keys", "keys", HTTP_JSON, "The public keys, as a JWK set", write_keys, NULL},
    {"/v1/keys/" ROUTES_SIGNER, "signer-keys", HTTP_JSON,
     "One signer's public keys, with the kid of its COSE signatures", write_signer_keys, NULL},
    {"/v1/signers/" ROUTES_SIGNER, "signer", HTTP_JSON,
     "Whether this signer's keys are looked up in DNS", write_signer, NULL},
    {"/v1/openapi.json", "openapi", HTTP_JSON, "This description", write_openapi, NULL},
    {"/healthz", "healthz", "text/plain; charset=utf-8", "Says ok while the daemon serves",
     write_health, NULL},
    {"/metrics", "metrics", "text/plain; version=0.0.4; charset=utf-8",
     "The counters, for Prometheus", write_metrics, NULL},
    {"/", "page", "text/html; charset=utf-8", NULL, NULL, &asset_index_html},
    {"/page.css", "page", "text/css; charset=utf-8", NULL, NULL, &asset_page_css},
    {"/view.css", "page", "text/css; charset=utf-8", NULL, NULL, &asset_view_css},
    {"/page.js", "page", "text/javascript; charset=utf-8", NULL, NULL, &asset_page_js},
    {"/check.js", "page", "text/javascript; charset=utf-8", NULL, NULL, &asset_check_js},
    {"/view.js", "page", "text/javascript; charset=utf-8", NULL, NULL, &asset_view_js},
    {"/example.txt", "page", "text/plain; charset=utf-8", NULL, NULL, &asset_example_txt},
    {"/wording.js", "page", "text/javascript; charset=utf-8", NULL, NULL, &asset_wording_js},
    {"/icon.svg", "page", "image/svg+xml", NULL, NULL, &asset_icon_svg},
    {0},
};

static bool path_matches(cbind_bytes path, const char *pattern, cbind_bytes *signer)
{
    size_t fixed = strcspn(pattern, "{");
    if (path.size < fixed || memcmp(path.data, pattern, fixed) != 0)
        return false;
    *signer = span(path.data + fixed, span_end(path));
    return (signer->size > 0) == (pattern[fixed] == '{');
}

static struct route find_path(cbind_bytes path)
{
    if (span_starts(path, ROUTES_OPERATION_PREFIX)) {
        cbind_bytes name = span(path.data + strlen(ROUTES_OPERATION_PREFIX), span_end(path));
        const struct op *op = op_find((const char *)name.data, name.size);
        /* A proxy's rule about /v1/sign would not hold for /v1/SIGN. */
        if (op && span_equal(name, span_of_string(op->name)))
            return (struct route){.op = op, .verb = op->name, .methods = "POST"};
    }
    for (const struct resource *resource = routes_resources; resource->path; resource++) {
        cbind_bytes signer;
        if (path_matches(path, resource->path, &signer))
            return (struct route){.resource = resource,
                                  .verb = resource->verb,
                                  .methods = "GET, HEAD",
                                  .signer = signer};
    }
    return (struct route){0};
}

bool routes_find(const struct http_parser *parser, struct route *route, struct http_error *error)
{
    cbind_bytes path = span_of_buffer(&parser->path);
    *route = find_path(path);
    if (!route->verb)
        return fault_set(&error->fault, FAULT_NOT_FOUND,
                         "no such path: /v1/openapi.json lists those that exist");
    if (route->op ? parser->method == HTTP_POST
                  : parser->method == HTTP_GET || parser->method == HTTP_HEAD)
        return true;
    error->status = HTTP_METHOD_NOT_ALLOWED;
    return fault_set(&error->fault, FAULT_BAD_REQUEST, "%.*s takes %s", (int)path.size,
                     (const char *)path.data,
                     route->op ? "POST, with the text as the body" : "GET");
}

static bool set_decoded(struct request *request, cbind_bytes name, cbind_bytes value,
                        struct fault *fault)
{
    if (request_set(request, (const char *)name.data, name.size, (const char *)value.data,
                    value.size))
        return true;
    *fault = *request_fault(request);
    return false;
}

/* In place, as application/x-www-form-urlencoded, except that a stray % is an error. */
static bool form_decode(uint8_t *data, size_t size, cbind_bytes *decoded)
{
    for (size_t i = 0; i < size; i++) {
        if (data[i] == '+')
            data[i] = ' ';
    }
    *decoded = (cbind_bytes){data, size};
    return words_percent_decode((char *)data, &decoded->size);
}

static bool set_pair(uint8_t *pair, size_t size, bool *has_charset, struct request *request,
                     struct fault *fault)
{
    size_t name_size = (size_t)(find_byte(pair, pair + size, '=') - pair);
    size_t value_start = smaller(name_size + 1, size);
    cbind_bytes name;
    cbind_bytes value;
    if (!form_decode(pair, name_size, &name))
        return fault_set(fault, FAULT_BAD_REQUEST,
                         "a parameter's name holds a %% without two hex digits");
    if (!form_decode(pair + value_start, size - value_start, &value))
        return fault_set(fault, FAULT_BAD_REQUEST,
                         "%.*s holds a %% without two hex digits: write %% as %%25", (int)name.size,
                         (const char *)name.data);
    *has_charset |= span_equal(name, span_of_string("charset"));
    return set_decoded(request, name, value, fault);
}

bool routes_set_parameters(struct http_parser *parser, struct request *request, struct fault *fault)
{
    bool has_charset = false;
    for (size_t at = 0; at < parser->query.size;) {
        uint8_t *pair = parser->query.data + at;
        size_t size =
            (size_t)(find_byte(pair, parser->query.data + parser->query.size, '&') - pair);
        if (size > 0 && !set_pair(pair, size, &has_charset, request, fault))
            return false;
        at += size + 1;
    }
    return has_charset || !parser->fields.charset.data ||
           set_decoded(request, span_of_string("charset"), span_of_buffer(&parser->fields.charset),
                       fault);
}

bool routes_serve(const struct route *route, struct session_env *env,
                  const struct request_context *context, struct http_response *response)
{
    const struct resource *resource = route->resource;
    response->type = resource->type;
    response->is_page = resource->file != NULL;
    if (resource->file)
        return buffer_append(&response->body, resource->file->data, resource->file->size);
    return resource->write(&(struct resource_request){env, context, route->signer},
                           &response->body);
}
