#include "ops/params.h"

#include "charset/detect.h"
#include "util/words.h"
#include <inttypes.h>
#include <stdio.h>
#include <string.h>

bool param_is_utf8(const char *value, size_t size)
{
    return cbind_utf8_valid((cbind_bytes){(const uint8_t *)value, size});
}

/* Only the shape: the library judges the name and the value. */
static bool is_header_line(const char *value, size_t size)
{
    const char *colon = memchr(value, ':', size);
    return colon && colon + 1 < value + size && colon[1] == ' ' && !memchr(value, '\0', size);
}

const struct param param_charset = {
    "charset", PARAM_STRING,
    .summary = "The text's encoding; by default UTF-8, or UTF-16 or UTF-32 after their mark",
    .valid = charset_name_valid, .expected = "the name of an encoding, as windows-1252"};
const struct param param_key = {
    "key", PARAM_STRING, .summary = "The name of the key; by default the signer's first",
    .valid = cbind_key_name_valid, .expected = "1 to 63 of a-z, 0-9 and -"};
const struct param param_header = {"header",
                                   PARAM_STRING,
                                   .repeats = true,
                                   .summary = "A header for the block, as Name: value",
                                   .valid = is_header_line,
                                   .expected = "a name, a colon, a space and a value"};

/* The start of a foreign word, safe to put in a message. */
struct shown {
    char text[96];
};

static const char *show(struct shown *shown, cbind_bytes word)
{
    return words_escape_or_cut(shown->text, sizeof shown->text, word.data, word.size);
}

static bool is_word(cbind_bytes word, const char *known)
{
    return words_equal((const char *)word.data, word.size, known);
}

static bool refuse_name(const struct op *op, cbind_bytes name, struct fault *fault)
{
    struct nearest nearest = {.word = (const char *)name.data, .size = name.size};
    for (const struct param *const *param = op->params; *param; param++)
        nearest_offer(&nearest, (*param)->name);
    struct shown shown;
    if (!op->params[0])
        return fault_set(fault, FAULT_BAD_REQUEST, "%s has no parameter \"%s\"; it takes none",
                         op->name, show(&shown, name));
    return fault_set(fault, FAULT_BAD_REQUEST, "%s has no parameter \"%s\"; the nearest is \"%s\"",
                     op->name, show(&shown, name), nearest.best);
}

static bool refuse_value(const struct param *param, cbind_bytes value, const char *expected,
                         struct fault *fault)
{
    struct shown shown;
    return fault_set(fault, FAULT_BAD_REQUEST, "parameter \"%s\" must be %s, not \"%s\"",
                     param->name, expected, show(&shown, value));
}

static bool read_number(const struct param *param, cbind_bytes value, uint64_t *number,
                        struct fault *fault)
{
    if (words_to_number((const char *)value.data, value.size, number) && *number >= param->least &&
        *number <= PARAM_NUMBER_MAX)
        return true;
    char expected[80];
    snprintf(expected, sizeof expected, "a whole number from %" PRIu64 " to %" PRIu64, param->least,
             PARAM_NUMBER_MAX);
    return refuse_value(param, value, expected, fault);
}

static bool read_flag(const struct param *param, cbind_bytes value, uint64_t *flag,
                      struct fault *fault)
{
    *flag = is_word(value, "1") || is_word(value, "true");
    return *flag || is_word(value, "0") || is_word(value, "false") ||
           refuse_value(param, value, "1 or 0", fault);
}

static bool read_choice(const struct param *param, cbind_bytes value, uint64_t *place,
                        struct fault *fault)
{
    for (*place = 0; param->choices[*place]; ++*place) {
        if (is_word(value, param->choices[*place]))
            return true;
    }
    char expected[80] = "";
    for (size_t i = 0; param->choices[i]; i++) {
        size_t used = strlen(expected);
        snprintf(expected + used, sizeof expected - used, "%s%s", i ? " or " : "",
                 param->choices[i]);
    }
    return refuse_value(param, value, expected, fault);
}

static bool keep_string(struct buffer *strings, cbind_bytes value, struct fault *fault)
{
    return (buffer_append(strings, value.data, value.size) && buffer_append(strings, "", 1)) ||
           fault_no_memory(fault);
}

static bool add_header(struct params *params, cbind_bytes line, struct fault *fault)
{
    const uint8_t *colon = memchr(line.data, ':', line.size);
    cbind_bytes name = {line.data, (size_t)(colon - line.data)};
    cbind_bytes value = {colon + 2, line.size - name.size - 2};
    size_t offset = params->header_strings.size;
    if (!keep_string(&params->header_strings, name, fault) ||
        !keep_string(&params->header_strings, value, fault))
        return false;
    const char *kept = (const char *)params->header_strings.data + offset;
    cbind_error error;
    if (!cbind_header_check(&(cbind_header){kept, kept + name.size + 1}, &error)) {
        struct shown shown;
        fault_from_library(fault, &error);
        return fault_prefix(fault, "parameter \"header\" cannot be \"%s\"", show(&shown, line));
    }
    params->header_count++;
    return true;
}

static bool read_string(struct params *params, const struct param *param, cbind_bytes value,
                        struct param_value *kept, struct fault *fault)
{
    if (value.size == 0 || !param->valid((const char *)value.data, value.size))
        return refuse_value(param, value, param->expected, fault);
    if (param == &param_header)
        return add_header(params, value, fault);
    kept->offset = params->strings.size;
    kept->number = value.size;
    return keep_string(&params->strings, value, fault);
}

bool params_set(struct params *params, cbind_bytes name, cbind_bytes value, struct fault *fault)
{
    const struct op *op = params->op;
    size_t index = 0;
    while (op->params[index] && !is_word(name, op->params[index]->name))
        index++;
    const struct param *param = op->params[index];
    if (!param)
        return refuse_name(op, name, fault);

    struct param_value *kept = &params->values[index];
    if (kept->given && !param->repeats)
        return fault_set(fault, FAULT_BAD_REQUEST, "parameter \"%s\" is given twice", param->name);
    kept->given = true;
    switch (param->type) {
    case PARAM_NUMBER:
        return read_number(param, value, &kept->number, fault);
    case PARAM_FLAG:
        return read_flag(param, value, &kept->number, fault);
    case PARAM_CHOICE:
        return read_choice(param, value, &kept->number, fault);
    default:
        return read_string(params, param, value, kept, fault);
    }
}

bool params_close(struct params *params, struct fault *fault)
{
    const struct op *op = params->op;
    for (size_t i = 0; op->params[i]; i++) {
        if (op->params[i]->required && !params->values[i].given)
            return fault_set(fault, FAULT_BAD_REQUEST, "%s needs the parameter \"%s\"", op->name,
                             op->params[i]->name);
    }
    const char *next = (const char *)params->header_strings.data;
    for (size_t i = 0; i < params->header_count; i++) {
        cbind_header header = {next, next + strlen(next) + 1};
        next = header.value + strlen(header.value) + 1;
        if (!buffer_append(&params->header_list, &header, sizeof header))
            return fault_no_memory(fault);
    }
    return true;
}

void params_release(struct params *params)
{
    buffer_release(&params->strings);
    buffer_release(&params->header_strings);
    buffer_release(&params->header_list);
}

static const struct param_value *value_of(const struct params *params, const struct param *param)
{
    static const struct param_value absent;
    for (size_t i = 0; params->op->params[i]; i++) {
        if (params->op->params[i] == param)
            return &params->values[i];
    }
    return &absent;
}

bool params_given(const struct params *params, const struct param *param)
{
    return value_of(params, param)->given;
}

uint64_t params_number(const struct params *params, const struct param *param)
{
    return value_of(params, param)->number;
}

const char *params_string(const struct params *params, const struct param *param)
{
    return (const char *)params_bytes(params, param).data;
}

cbind_bytes params_bytes(const struct params *params, const struct param *param)
{
    const struct param_value *value = value_of(params, param);
    if (!value->given)
        return (cbind_bytes){0};
    return (cbind_bytes){params->strings.data + value->offset, (size_t)value->number};
}

const cbind_header *params_headers(const struct params *params)
{
    return (const cbind_header *)params->header_list.data;
}
