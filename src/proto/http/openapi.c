/* The description of the HTTP interface, made from the tables of operations and resources. */
#include <stdio.h>
#include <string.h>

#include "proto/http/routes.h"
#include "util/json.h"

/*
 * json_pack's "o" and jansson's *_new functions take over a value and fail on NULL, so a failed
 * allocation anywhere below makes the whole document NULL.
 */

static json_t *typed(const char *type, const char *description)
{
    return json_pack("{ss ss*}", "type", type, "description", description);
}

static json_t *list_of(json_t *item)
{
    return json_pack("{ss so}", "type", "array", "items", item);
}

static json_t *reference(const char *path)
{
    return json_pack("{ss+}", "$ref", "#/components/", path);
}

static json_t *any_bytes(void)
{
    return json_pack("{s{ss ss}}", "schema", "type", "string", "format", "binary");
}

static json_t *value_schema(const struct param *param)
{
    if (param->type == PARAM_STRING)
        return typed("string", NULL);
    if (param->type == PARAM_NUMBER)
        return json_pack("{ss ss si sI}", "type", "integer", "format", "int64", "minimum", 0,
                         "maximum", (json_int_t)PARAM_NUMBER_MAX);
    if (param->type == PARAM_FLAG)
        return json_pack("{ss s[ii] si}", "type", "integer", "enum", 0, 1, "default", 0);
    json_t *choices = json_array();
    for (const char *const *choice = param->choices; *choice; choice++)
        choices = with_element(choices, json_string(*choice));
    return json_pack("{ss so ss}", "type", "string", "enum", choices, "default", param->choices[0]);
}

static json_t *describe_parameters(const struct op *op)
{
    json_t *list = json_array();
    for (const struct param *const *each = op->params; *each; each++) {
        const struct param *param = *each;
        json_t *schema = value_schema(param);
        list =
            with_element(list, json_pack("{ss ss ss sb so}", "name", param->name, "in", "query",
                                         "description", param->summary, "required", param->required,
                                         "schema", param->repeats ? list_of(schema) : schema));
    }
    return list;
}

static json_t *describe_responses(const char *description, json_t *content)
{
    return json_pack("{s{ss so} so}", "200", "description", description, "content", content,
                     "default", reference("responses/Error"));
}

static json_t *describe_operation(const struct op *op)
{
    json_t *content = json_pack("{s{so}}", HTTP_JSON, "schema", reference("schemas/Result"));
    const char *description = "The result. Every verdict is a 200.";
    if (op->has_output) {
        content = with_member(content, "*/*", any_bytes());
        description = "The output; with Accept: application/json, the result that holds it.";
    }
    if (op->has_output && op->takes_mail)
        description = "The message; with Accept: application/json, the result that holds it. It is "
                      "unchanged unless the field " HTTP_REASON_FIELD " says ok.";
    return json_pack("{s{ss ss so s{ss s{so}} so}}", "post", "operationId", op->name, "summary",
                     op->summary, "parameters", describe_parameters(op), "requestBody",
                     "description",
                     op->takes_mail ? "A whole message." : "The text, whatever its Content-Type.",
                     "content", op->takes_mail ? "message/rfc822" : "text/plain", any_bytes(),
                     "responses", describe_responses(description, content));
}

static json_t *describe_resource(const struct resource *resource)
{
    json_t *get = json_pack(
        "{ss ss so}", "operationId", resource->verb, "summary", resource->summary, "responses",
        describe_responses(resource->summary, json_pack("{s{}}", resource->type)));
    if (strstr(resource->path, ROUTES_SIGNER))
        get = with_member(get, "parameters",
                          json_pack("[{ss ss sb so}]", "name", "signer", "in", "path", "required",
                                    true, "schema", typed("string", NULL)));
    return json_pack("{so}", "get", get);
}

static json_t *describe_paths(void)
{
    json_t *paths = json_object();
    for (size_t i = 0; op_table[i]; i++) {
        char path[64];
        snprintf(path, sizeof path, ROUTES_OPERATION_PREFIX "%s", op_table[i]->name);
        paths = with_member(paths, path, describe_operation(op_table[i]));
    }
    for (const struct resource *resource = routes_resources; resource->path; resource++) {
        if (resource->summary)
            paths = with_member(paths, resource->path, describe_resource(resource));
    }
    return paths;
}

static json_t *result_schema(void)
{
    static const struct {
        const char *name;
        const char *type;
        const char *description;
        bool is_list;
    } members[] = {
        {"verdict", "string", "pass, partial, temperror, fail, unknown or none", false},
        {"covered", "integer", "How many bytes from the start are signed", false},
        {"signatures", "object", "A signature's block, status, signer, key and claims", true},
        {"segments", "object", "A text, block or rejected region, with offset and size", true},
        {"warnings", "object", "A warning's code and line", true},
        {"signer", "string", "Who signed", false},
        {"key", "string", "The name of the key that signed", false},
        {"size", "integer", "The bytes in the text", false},
        {"utf8", "boolean", "Whether the text is UTF-8", false},
        {"canonical", "object", "The size and sha256 of the canonical form", false},
        {"blocks", "integer", "How many blocks the text had", false},
        {"block", "integer", "The number of the block bound or extracted, from 1", false},
        {"headers", "array", "A header of that block: its name and its value", true},
        {"payload_size", "integer", "The bytes in that block's payload", false},
        {"signed", "boolean", "Whether the message was signed now", false},
        {"reason", "string", "Why the message is not signed or does not pass; else ok", false},
        {"reasons", "string", "Each reason that applies, the most serious first", true},
        {"explanation", "string", "The reason, for people", false},
        {"cause", "string", "The field or line behind the reason, for people", false},
        {"line", "integer", "The line of that cause, from 1", false},
        {"field", "string", "The header field of that cause", false},
        {"carrier", "string", "Where the mail signature is: block or header", false},
        {"author", "string", "The message's one From address", false},
        {"part", "string", "The signed MIME part, numbered as in IMAP", false},
        {"charset", "string", "That part's charset", false},
        {"encoding", "string", "That part's transfer encoding", false},
        {"recoded", "boolean", "Whether that part was encoded anew", false},
        {"created", "integer", "When the message was signed, in Unix seconds", false},
        {"header", "string", "The value for Content-Binding-Result", false},
        {"claims", "object", "What the deciding signature says of itself, unproven", false},
        {"output", "string", "The output, where it is UTF-8", false},
        {"output_base64", "string", "The output in Base64, where it is not", false},
    };
    json_t *properties = json_object();
    for (size_t i = 0; i < COUNT_OF(members); i++) {
        json_t *schema = typed(members[i].type, members[i].description);
        if (strcmp(members[i].type, "array") == 0)
            schema = with_member(schema, "items", typed("string", NULL));
        properties =
            with_member(properties, members[i].name, members[i].is_list ? list_of(schema) : schema);
    }
    /* OpenAPI 3.0.3, "Schema Object": a type excludes null unless it is nullable. */
    static const char *const nullable[] = {"signer",  "key",      "author",  "part",
                                           "charset", "encoding", "created", "claims",
                                           "cause",   "line",     "field",   "carrier"};
    for (size_t i = 0; properties && i < COUNT_OF(nullable); i++) {
        json_t *schema = json_object_get(properties, nullable[i]);
        if (json_object_set_new(schema, "nullable", json_true()) != 0) {
            json_decref(properties);
            return NULL;
        }
    }
    return with_member(typed("object", "Each operation gives the members that apply to it."),
                       "properties", properties);
}

static json_t *error_response(void)
{
    json_t *codes = json_array();
    for (enum fault_code code = FAULT_NONE + 1; code < FAULT_CODE_COUNT; code++)
        codes = with_element(codes, json_string(fault_name(code)));
    json_t *schema = json_pack("{ss s[ss] s{so so}}", "type", "object", "required", "error",
                               "message", "properties", "error",
                               with_member(typed("string", "For programs"), "enum", codes),
                               "message", typed("string", "The cause, for people"));
    return json_pack("{ss s{s{so}}}", "description", "The request was refused.", "content",
                     HTTP_JSON, "schema", schema);
}

json_t *openapi_document(void)
{
    json_t *info = json_pack("{ss ss ss}", "title", "cbind", "version", cbind_version(),
                             "description", "Binds signatures to plain text, and verifies them.");
    json_t *components = json_pack("{s{so} s{so} s{s{ss ss}}}", "schemas", "Result",
                                   result_schema(), "responses", "Error", error_response(),
                                   "securitySchemes", "token", "type", "http", "scheme", "bearer");
    return json_pack("{ss so s[{}{s[]}] so so}", "openapi", "3.0.3", "info", info, "security",
                     "token", "paths", describe_paths(), "components", components);
}
