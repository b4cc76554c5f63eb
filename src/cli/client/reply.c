#include "cli/client/reply.h"

#include <string.h>

#include "util/words.h"

/* A result repeats the text's headers, which escaping can make twice as long. */
#define REPLY_LINE_MAX (256 * MIB)

static bool wrong_protocol_fault(struct fault *fault)
{
    return fault_set(fault, FAULT_INTERNAL, "its answer is not in cbindd's line protocol");
}

static bool may_start_with(const struct buffer *line, const char *prefix)
{
    return memcmp(line->data, prefix, smaller(line->size, strlen(prefix))) == 0;
}

static bool check_status_word(const struct buffer *line, struct fault *fault)
{
    if (may_start_with(line, "OK ") || may_start_with(line, "ERR "))
        return true;
    if (may_start_with(line, "HTTP/"))
        return fault_set(fault, FAULT_BAD_REQUEST,
                         "it answers in HTTP; --connect needs a listener with protocol = \"line\"");
    if (may_start_with(line, "\x15\x03"))
        return fault_set(fault, FAULT_BAD_REQUEST, "it answers in TLS; add --tls");
    return wrong_protocol_fault(fault);
}

static bool parse_status_line(struct reply *reply, struct fault *fault)
{
    const char *line = (const char *)reply->line.data;
    const char *end = line + reply->line.size;
    reply->is_refusal = line[0] == 'E';
    const char *digits = line + strlen(reply->is_refusal ? "ERR " : "OK ");
    const char *space = memchr(digits, ' ', (size_t)(end - digits));
    if (!space || !words_to_number(digits, (size_t)(space - digits), &reply->output_left))
        return wrong_protocol_fault(fault);
    reply->result =
        json_loadb(space, (size_t)(end - space), JSON_REJECT_DUPLICATES | JSON_ALLOW_NUL, NULL);
    bool takes_output = reply->write && !reply->is_refusal;
    if (!json_is_object(reply->result) || (reply->output_left > 0 && !takes_output))
        return wrong_protocol_fault(fault);
    return true;
}

static bool read_status_line(struct reply *reply, const uint8_t *data, size_t size, size_t *taken,
                             struct fault *fault)
{
    const uint8_t *line_end = memchr(data, '\n', size);
    *taken = line_end ? (size_t)(line_end - data) + 1 : size;
    if (*taken > REPLY_LINE_MAX - reply->line.size)
        return fault_set(fault, FAULT_TOO_LARGE, "its result is larger than the limit of %zu bytes",
                         REPLY_LINE_MAX);
    if (!buffer_append(&reply->line, data, *taken))
        return fault_no_memory(fault);
    return check_status_word(&reply->line, fault) && (!line_end || parse_status_line(reply, fault));
}

bool reply_feed(struct reply *reply, const uint8_t *data, size_t size, struct fault *fault)
{
    size_t taken = 0;
    if (size > 0 && !reply->result && !read_status_line(reply, data, size, &taken, fault))
        return false;
    size -= taken;
    /* After an ERR reply, a daemon that is closing the connection may send a second one. */
    if (size == 0 || reply->is_refusal)
        return true;
    if (size > reply->output_left)
        return wrong_protocol_fault(fault);
    reply->output_left -= size;
    return reply->write(reply->arg, data + taken, size) || fault_no_memory(fault);
}

bool reply_is_complete(const struct reply *reply)
{
    return reply->result && reply->output_left == 0;
}

bool reply_refusal(const struct reply *reply, struct fault *fault)
{
    const char *name = json_string_value(json_object_get(reply->result, "error"));
    const char *message = json_string_value(json_object_get(reply->result, "message"));
    enum fault_code code = FAULT_BAD_REQUEST;
    while (code < FAULT_CODE_COUNT && !(name && strcmp(name, fault_name(code)) == 0))
        code++;
    return fault_set(fault, code < FAULT_CODE_COUNT ? code : FAULT_INTERNAL, "%s",
                     message ? message : "the daemon refused, and gave no reason");
}

void reply_release(struct reply *reply)
{
    buffer_release(&reply->line);
    json_decref(reply->result);
    reply->result = NULL;
}
