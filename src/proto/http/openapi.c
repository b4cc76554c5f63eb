/* The description of the HTTP interface, made from the tables of routes and schemas. */
#include <stdio.h>
#include <string.h>

#include "proto/http/routes.h"
#include "proto/http/schemas.h"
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

static json_t *reference(const char *kind, const char *name)
{
    return json_pack("{ss+++}", "$ref", "#/components/", kind, "/", name);
}

static const struct schema *find_schema(const char *name)
{
    const struct schema *schema = schemas;
    while (schema->name && strcmp(schema->name, name) != 0)
        schema++;
    return schema->name ? schema : NULL;
}

/* The content of a verb's JSON answer: any object, unless a schema names the verb. */
static json_t *json_content(const char *verb)
{
    const struct schema *schema = schemas;
    while (schema->name && (!schema->verb || strcmp(schema->verb, verb) != 0))
        schema++;
    return json_pack("{s{so}}", HTTP_JSON, "schema",
                     schema->name
                         ? reference("schemas", schema->name)
                         : json_pack("{ss sb}", "type", "object", "additionalProperties", true));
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
        return json_pack("{ss ss sI sI}", "type", "integer", "format", "int64", "minimum",
                         (json_int_t)param->least, "maximum", (json_int_t)PARAM_NUMBER_MAX);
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
    return json_pack("{s{ss so} so so}", "200", "description", description, "content", content,
                     "4XX", reference("responses", "Error"), "default",
                     reference("responses", "Error"));
}

static json_t *describe_operation(const struct op *op)
{
    json_t *content = json_content(op->name);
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
    json_t *content = strcmp(resource->type, HTTP_JSON) == 0
                          ? json_content(resource->verb)
                          : json_pack("{s{so}}", resource->type, "schema", typed("string", NULL));
    json_t *get =
        json_pack("{ss ss so}", "operationId", resource->verb, "summary", resource->summary,
                  "responses", describe_responses(resource->summary, content));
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

/* ---- Schemas ---- */

static json_t *describe_schema(const struct schema *schema);

static json_t *describe_type(const char *type)
{
    if (strcmp(type, "pair") == 0)
        return json_pack("{ss so si si}", "type", "array", "items", typed("string", NULL),
                         "minItems", 2, "maxItems", 2);
    if (strcmp(type, "integer") == 0)
        return json_pack("{ss ss}", "type", "integer", "format", "int64");
    return find_schema(type) ? reference("schemas", type) : typed(type, NULL);
}

/* OpenAPI 3.0.3, "Schema Object": `nullable` needs a type beside it, so no reference will do. */
static bool is_written_out(const struct member *member)
{
    return (member->flags & (MEMBER_NULLABLE | MEMBER_LIST)) == MEMBER_NULLABLE;
}

/* An enumeration must also list null. */
static json_t *describe_nullable(const char *type)
{
    const struct schema *schema = find_schema(type);
    json_t *described = schema ? describe_schema(schema) : describe_type(type);
    json_t *values = json_object_get(described, "enum");
    if (values)
        described = with_member(described, "enum", with_element(json_incref(values), json_null()));
    return described;
}

static json_t *describe_member(const struct member *member)
{
    json_t *described =
        is_written_out(member) ? describe_nullable(member->type) : describe_type(member->type);
    if (member->flags & MEMBER_LIST)
        described = list_of(described);
    if (member->flags & MEMBER_NULLABLE)
        described = with_member(described, "nullable", json_true());
    if (!member->description)
        return described;
    /* "Reference Object": whatever stands beside a reference is ignored. */
    if (json_object_get(described, "$ref"))
        described = json_pack("{s[o]}", "allOf", described);
    return with_member(described, "description", json_string(member->description));
}

/* Takes over the object's schema, and adds to its properties and any list of the required. */
static json_t *with_properties(json_t *object, const struct member *members)
{
    for (const struct member *member = members; object && member->type; member++) {
        if (!member->name) {
            object = with_properties(object, find_schema(member->type)->members);
            continue;
        }
        json_t *required = json_incref(json_object_get(object, "required"));
        if (required && !(member->flags & MEMBER_OPTIONAL))
            required = with_element(required, json_string(member->name));
        if (json_object_get(object, "required"))
            object = with_member(object, "required", required);
        json_t *properties = json_incref(json_object_get(object, "properties"));
        object = with_member(object, "properties",
                             with_member(properties, member->name, describe_member(member)));
    }
    return object;
}

static const struct member output_members[] = {
    {"output", "string", MEMBER_OPTIONAL, "The output, where it is UTF-8"},
    {"output_base64", "string", MEMBER_OPTIONAL, "The output in Base64, where it is not"},
    {0},
};

static const struct op *op_of(const struct schema *schema)
{
    return schema->verb ? op_find(schema->verb, strlen(schema->verb)) : NULL;
}

static json_t *describe_schema(const struct schema *schema)
{
    if (schema->value) {
        json_t *values = json_array();
        for (size_t i = 0; schema->value(i); i++)
            values = with_element(values, json_string(schema->value(i)));
        return with_member(typed("string", schema->description), "enum", values);
    }
    json_t *object = with_properties(json_pack("{ss ss s[] s{}}", "type", "object", "description",
                                               schema->description, "required", "properties"),
                                     schema->members);
    const struct op *op = op_of(schema);
    return op && op->has_output ? with_properties(object, output_members) : object;
}

/* Release 0.1.0 had this one schema for all results, and clients' code may name it. */
static json_t *describe_any_result(void)
{
    json_t *object =
        json_pack("{ss ss sb s{}}", "type", "object", "description",
                  "The members of every operation's result.", "deprecated", true, "properties");
    for (const struct schema *schema = schemas; schema->name; schema++) {
        if (op_of(schema))
            object = with_properties(object, schema->members);
    }
    return with_properties(object, output_members);
}

/* A schema that is only included in others, or only as nullable, is written out where it is used.
 */
static bool is_referenced(const struct schema *schema)
{
    for (const struct schema *other = schemas; other->name; other++) {
        for (const struct member *member = other->members; member && member->type; member++) {
            if (member->name && !is_written_out(member) && strcmp(member->type, schema->name) == 0)
                return true;
        }
    }
    return schema->verb || strcmp(schema->name, "Error") == 0;
}

static json_t *describe_schemas(void)
{
    json_t *all = json_object();
    for (const struct schema *schema = schemas; schema->name; schema++) {
        if (is_referenced(schema))
            all = with_member(all, schema->name, describe_schema(schema));
    }
    return with_member(all, "Result", describe_any_result());
}

json_t *openapi_document(void)
{
    json_t *info = json_pack("{ss ss ss}", "title", "cbind", "version", cbind_version(),
                             "description", "Binds signatures to plain text, and verifies them.");
    json_t *error = json_pack("{ss s{s{so}}}", "description", "The request was refused.", "content",
                              HTTP_JSON, "schema", reference("schemas", "Error"));
    json_t *components =
        json_pack("{so s{so} s{s{ss ss}}}", "schemas", describe_schemas(), "responses", "Error",
                  error, "securitySchemes", "token", "type", "http", "scheme", "bearer");
    /* The server's URL is relative to this document, so that it holds under a proxy's prefix. */
    return json_pack("{ss so s[{ss}] s[{}{s[]}] so so}", "openapi", "3.0.3", "info", info,
                     "servers", "url", "..", "security", "token", "paths", describe_paths(),
                     "components", components);
}
