/*
 * Any bytes as a line connection. Whole or in pieces they give the same well-formed replies, and
 * sent as a dot-stuffed text they come back as they were.
 */
#undef NDEBUG
#include <assert.h>
#include <stdlib.h>
#include <string.h>

#include "proto/line/parser.h"
#include "proto/session.h"

#include "fuzz/session_env.h"

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size);

/* Checks the one reply in `output`, and notes in `record` what must not depend on the pieces. */
static void take_reply(struct evbuffer *output, struct buffer *record)
{
    size_t size = evbuffer_get_length(output);
    const char *reply = (const char *)evbuffer_pullup(output, -1);
    const char *end = memchr(reply, '\n', size);
    bool ok = strncmp(reply, "OK ", 3) == 0;
    assert(end && (ok || strncmp(reply, "ERR 0 ", 6) == 0) && completed == 1);
    char *result;
    assert(strtoul(reply + (ok ? 3 : 4), &result, 10) == size - (size_t)(end + 1 - reply));
    json_t *json = json_loadb(result, (size_t)(end - result), JSON_ALLOW_NUL, NULL);
    assert(json_is_object(json) && ok == !json_object_get(json, "error"));
    json_decref(json);
    /* Of two faults in one request, the pieces may decide which is met first. */
    assert(ok ? buffer_append(record, reply, size) : buffer_append_string(record, "refused"));
    evbuffer_drain(output, size);
    completed = 0;
}

static void check_dot_stuffing(const uint8_t *data, size_t size)
{
    struct buffer sent = {0};
    struct buffer got = {0};
    for (size_t i = 0; i < size; i++) {
        bool stuffed = data[i] == '.' && (i == 0 || data[i - 1] == '\n');
        assert(buffer_append(&sent, ".", stuffed) && buffer_append(&sent, &data[i], 1));
    }
    assert(buffer_append_string(&sent, size % 2 ? "\n.\n" : "\n.\r\n"));
    enum dots_state state = DOTS_LINE_START;
    for (size_t at = 0; at < sent.size;) {
        cbind_bytes text;
        assert(state != DOTS_ENDED);
        at += dots_next(&state, sent.data + at, smaller(1 + size % 5, sent.size - at), &text);
        assert(buffer_append(&got, text.data, text.size));
    }
    assert(state == DOTS_ENDED && got.size == size + 1 && memcmp(got.data, data, size) == 0);
    buffer_release(&sent);
    buffer_release(&got);
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    compare_splits(&line_protocol, take_reply, data, size);
    check_dot_stuffing(data, size);
    return 0;
}
