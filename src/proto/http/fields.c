#include "proto/http/fields.h"

#include <ctype.h>
#include <event2/keyvalq_struct.h>
#include <string.h>
#include <strings.h>

#include "util/words.h"

struct span span_trimmed(const char *data, size_t size)
{
    for (; size > 0 && isblank((unsigned char)data[0]); size--)
        data++;
    while (size > 0 && isblank((unsigned char)data[size - 1]))
        size--;
    return (struct span){data, size};
}

bool span_is(struct span span, const char *word)
{
    return words_equal_any_case(span.data, span.size, word);
}

size_t fields_token_size(const char *text)
{
    size_t size = 0;
    while (isalnum((unsigned char)text[size]) ||
           (text[size] && strchr("!#$%&'*+-.^_`|~", text[size])))
        size++;
    return size;
}

/* Cuts off what stands before the first separator outside quotes. */
static struct span take_item(struct span *rest, char separator)
{
    size_t size = 0;
    for (bool quoted = false; size < rest->size && (quoted || rest->data[size] != separator);
         size++) {
        if (rest->data[size] == '"')
            quoted = !quoted;
        else if (quoted && rest->data[size] == '\\' && size + 1 < rest->size)
            size++;
    }
    struct span item = span_trimmed(rest->data, size);
    size = smaller(size + 1, rest->size);
    *rest = (struct span){rest->data + size, rest->size - size};
    return item;
}

/* From "type; name=value; ...", without quotes. */
static struct span find_parameter(struct span media_type, const char *name)
{
    take_item(&media_type, ';');
    while (media_type.size > 0) {
        struct span value = take_item(&media_type, ';');
        if (!span_is(take_item(&value, '='), name))
            continue;
        if (value.size >= 2 && value.data[0] == '"' && value.data[value.size - 1] == '"')
            return (struct span){value.data + 1, value.size - 2};
        return value;
    }
    return (struct span){0};
}

static bool is_zero(struct span number)
{
    return number.size > 0 && strspn(number.data, "0.") >= number.size;
}

static void read_accept(struct span list, struct fields *fields)
{
    while (list.size > 0) {
        struct span range = take_item(&list, ',');
        struct span weight = find_parameter(range, "q");
        if (span_is(take_item(&range, ';'), "application/json") && !is_zero(weight))
            fields->wants_json = true;
    }
}

static void read_connection(struct span list, struct fields *fields)
{
    while (list.size > 0) {
        struct span option = take_item(&list, ',');
        fields->wants_close |= span_is(option, "close");
        fields->wants_keep_alive |= span_is(option, "keep-alive");
    }
}

/* Another scheme is meant for a proxy in front, and is as no token. */
static void read_authorization(struct span value, struct fields *fields)
{
    if (span_is(take_item(&value, ' '), "Bearer"))
        fields->token = span_trimmed(value.data, value.size);
}

bool fields_read(struct evhttp_request *message, struct fields *fields, struct refusal *refusal)
{
    unsigned authorizations = 0;
    unsigned types = 0;
    bool is_compressed = false;
    *fields = (struct fields){0};
    for (const struct evkeyval *field = evhttp_request_get_input_headers(message)->tqh_first; field;
         field = field->next.tqe_next) {
        struct span value = span_trimmed(field->value, strlen(field->value));
        if (strcasecmp(field->key, "Accept") == 0) {
            read_accept(value, fields);
        } else if (strcasecmp(field->key, "Connection") == 0) {
            read_connection(value, fields);
        } else if (strcasecmp(field->key, "Authorization") == 0) {
            authorizations++;
            read_authorization(value, fields);
        } else if (strcasecmp(field->key, "Content-Type") == 0) {
            types++;
            fields->charset = find_parameter(value, "charset");
        } else if (strcasecmp(field->key, "Content-Encoding") == 0) {
            is_compressed |= value.size > 0 && !span_is(value, "identity");
        }
    }
    if (authorizations > 1 || types > 1)
        return fault_set(&refusal->fault, FAULT_BAD_REQUEST, "%s is given twice",
                         types > 1 ? "Content-Type" : "Authorization");
    if (!is_compressed)
        return true;
    refusal->status = STATUS_WRONG_ENCODING;
    return fault_set(&refusal->fault, FAULT_BAD_REQUEST,
                     "Content-Encoding is not supported: send the text uncompressed");
}

void fields_forget(struct evhttp_request *message, struct fields *fields)
{
    evhttp_clear_headers(evhttp_request_get_input_headers(message));
    fields->token = fields->charset = (struct span){0};
}
