/* Any bytes as an HTTP connection: whole or in pieces, they must give the same sound replies. */
#include <stdlib.h>

#include "fuzz/session_env.h"
#include "proto/session.h"

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size);

static void take_reply(struct evbuffer *output, struct buffer *record)
{
    assert(evbuffer_add(output, "", 1) == 0);
    size_t size = evbuffer_get_length(output) - 1;
    const char *reply = (const char *)evbuffer_pullup(output, -1);
    assert(strncmp(reply, "HTTP/1.", strlen("HTTP/1.")) == 0);
    long status = strtol(reply + strlen("HTTP/1.1"), NULL, 10);
    const char *body = strstr(reply, "\r\n\r\n") + strlen("\r\n\r\n");
    size_t body_size = size - (size_t)(body - reply);
    assert(completed == (status != 100) && status != 500 && status != 503);
    if (status != 100) {
        const char *length = strstr(reply, "\r\nContent-Length:") + strlen("\r\nContent-Length:");
        assert(length < body && (body_size == 0 || strtoul(length, NULL, 10) == body_size));
    }
    if (status >= 400 && body_size > 0) {
        json_t *error = json_loadb(body, body_size, 0, NULL);
        assert(json_is_string(json_object_get(error, "message")));
        json_decref(error);
    }
    /* Of two faults in one request, the pieces may decide which is met first. */
    assert(status >= 400 ? buffer_append_string(record, "refused")
                         : buffer_append(record, body, body_size));
    evbuffer_drain(output, size + 1);
    completed = 0;
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    compare_splits(&http_protocol, take_reply, data, size);
    return 0;
}
