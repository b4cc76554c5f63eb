#include "proto/http/routes.h"

#include <string.h>

#include "proto/http/assets.h"
#include "proto/http/openapi.h"
#include "proto/output.h"

/* Takes over the value. */
static bool write_document(json_t *value, struct buffer *body)
{
    bool written = output_json(body, value) && buffer_append(body, "\n", 1);
    json_decref(value);
    return written;
}

static bool write_keys(struct session_env *env, const struct request_context *context,
                       struct buffer *body)
{
    (void)env;
    return write_document(op_keys_json(context->env.keys.ring), body);
}

static bool write_openapi(struct session_env *env, const struct request_context *context,
                          struct buffer *body)
{
    (void)env, (void)context;
    return write_document(openapi_document(), body);
}

static bool write_health(struct session_env *env, const struct request_context *context,
                         struct buffer *body)
{
    (void)env, (void)context;
    return buffer_append_string(body, "ok\n");
}

static bool write_metrics(struct session_env *env, const struct request_context *context,
                          struct buffer *body)
{
    (void)context;
    return env->calls->metrics(env, body);
}

const struct resource routes_resources[] = {
    {"/v1/keys", "keys", REPLY_JSON, "The public keys, as a JWK set", write_keys, NULL},
    {"/v1/openapi.json", "openapi", REPLY_JSON, "This description", write_openapi, NULL},
    {"/healthz", "healthz", "text/plain; charset=utf-8", "Says ok while the daemon serves",
     write_health, NULL},
    {"/metrics", "metrics", "text/plain; version=0.0.4; charset=utf-8",
     "The counters, for Prometheus", write_metrics, NULL},
    {"/", "page", "text/html; charset=utf-8", NULL, NULL, &asset_index_html},
    {"/page.css", "page", "text/css; charset=utf-8", NULL, NULL, &asset_page_css},
    {"/view.css", "page", "text/css; charset=utf-8", NULL, NULL, &asset_view_css},
    {"/page.js", "page", "text/javascript; charset=utf-8", NULL, NULL, &asset_page_js},
    {"/wording.js", "page", "text/javascript; charset=utf-8", NULL, NULL, &asset_wording_js},
    {"/icon.svg", "page", "image/svg+xml", NULL, NULL, &asset_icon_svg},
    {0},
};

static struct route find_path(const char *path)
{
    size_t prefix = strlen(ROUTES_OPERATION_PREFIX);
    if (strncmp(path, ROUTES_OPERATION_PREFIX, prefix) == 0) {
        const struct op *op = op_find(path + prefix, strlen(path + prefix));
        /* A proxy's rule about /v1/sign would not hold for /v1/SIGN. */
        if (op && strcmp(op->name, path + prefix) == 0)
            return (struct route){.op = op, .verb = op->name, .methods = "POST"};
    }
    for (const struct resource *resource = routes_resources; resource->path; resource++) {
        if (strcmp(resource->path, path) == 0)
            return (struct route){
                .resource = resource, .verb = resource->verb, .methods = "GET, HEAD"};
    }
    return (struct route){0};
}

bool routes_find(struct evhttp_request *message, struct route *route, struct refusal *refusal)
{
    const char *path = evhttp_uri_get_path(evhttp_request_get_evhttp_uri(message));
    *route = find_path(path ? path : "");
    if (!route->verb)
        return fault_set(&refusal->fault, FAULT_NOT_FOUND,
                         "no such path: /v1/openapi.json lists those that exist");
    unsigned allowed = route->op ? EVHTTP_REQ_POST : EVHTTP_REQ_GET | EVHTTP_REQ_HEAD;
    if (evhttp_request_get_command(message) & allowed)
        return true;
    refusal->status = STATUS_WRONG_METHOD;
    return fault_set(&refusal->fault, FAULT_BAD_REQUEST, "%s takes %s", path,
                     route->op ? "POST, with the text as the body" : "GET");
}

bool routes_serve(const struct resource *resource, struct session_env *env,
                  const struct request_context *context, struct reply *reply)
{
    reply->type = resource->type;
    reply->is_page = resource->file != NULL;
    if (resource->file)
        return buffer_append(&reply->body, resource->file->data, resource->file->size);
    return resource->write(env, context, &reply->body);
}
