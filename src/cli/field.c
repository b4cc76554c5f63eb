#include "cli/field.h"

#include "util/words.h"

struct field field_from(const json_t *value)
{
    struct field field = {"?"};
    if (json_is_string(value))
        words_escape_or_cut(field.text, sizeof field.text, json_string_value(value),
                            json_string_length(value));
    return field;
}

struct field field_text(const json_t *object, const char *name)
{
    return field_from(json_object_get(object, name));
}

long long field_number(const json_t *object, const char *name)
{
    return json_integer_value(json_object_get(object, name));
}

bool field_is(const json_t *object, const char *name, const char *expected)
{
    const json_t *value = json_object_get(object, name);
    return json_is_string(value) &&
           words_equal(json_string_value(value), json_string_length(value), expected);
}

bool field_is_set(const json_t *object, const char *name)
{
    const json_t *value = json_object_get(object, name);
    return value && !json_is_null(value);
}

bool field_set_output(json_t *result, const struct buffer *output, struct fault *fault)
{
    json_t *text = json_stringn(output->size ? (const char *)output->data : "", output->size);
    if (text)
        return json_object_set_new(result, "output", text) == 0 || fault_no_memory(fault);
    struct buffer encoded = {0};
    bool ok = buffer_append_base64(&encoded, output->data, output->size) &&
              json_object_set_new(result, "output_base64", json_string((char *)encoded.data)) == 0;
    buffer_release(&encoded);
    return ok || fault_no_memory(fault);
}
