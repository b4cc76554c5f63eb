/* Any bytes as an HTTP connection: whole or in pieces, they must give the same well-formed replies.
 */
#undef NDEBUG
#include <assert.h>
#include <stdlib.h>
#include <string.h>

#include "proto/http/http.h"

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size);

static struct ticket ticket = {.env.text_limit = 512, .line_limit = 256};
static struct budget budget = {.limit = 64 * MIB};
static unsigned tickets_out;
static unsigned completed;
static bool woken;

static struct ticket *admit(struct host *host)
{
    (void)host;
    tickets_out++;
    return &ticket;
}

static void discard(struct host *host, struct ticket *returned)
{
    (void)host;
    assert(returned == &ticket && tickets_out > 0);
    tickets_out--;
}

static void complete(struct host *host, struct ticket *returned, const struct outcome *outcome)
{
    assert(outcome->verb && (outcome->fault == FAULT_NONE || !outcome->result));
    completed++;
    discard(host, returned);
}

static bool authenticate(struct host *host, const char *token, size_t size, struct fault *fault)
{
    (void)host;
    ticket.identified = token && size == 2 && memcmp(token, "ok", size) == 0;
    return !token || ticket.identified || fault_set(fault, FAULT_FORBIDDEN, "wrong token");
}

static bool metrics(struct host *host, struct buffer *text)
{
    (void)host;
    return buffer_append_string(text, "up 1\n");
}

static void wake(struct host *host)
{
    (void)host;
    woken = true;
}

static const struct host_calls calls = {
    .admit = admit,
    .complete = complete,
    .discard = discard,
    .authenticate = authenticate,
    .metrics = metrics,
    .wake = wake,
};
static struct host host = {.calls = &calls, .budget = &budget};

/* Checks the one reply in `output`, and notes in `record` what must not depend on the pieces. */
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

static void converse(const uint8_t *data, size_t size, size_t piece, struct buffer *record)
{
    struct evbuffer *output = evbuffer_new();
    struct session *session = http_protocol.open(&host, output);
    for (size_t at = 0; session->state != SESSION_CLOSING;) {
        if (session->state == SESSION_WAITING) {
            assert(woken);
            woken = false;
            http_protocol.resume(session);
        } else if (at < size) {
            size_t taken = http_protocol.feed(session, data + at, smaller(piece, size - at));
            assert(taken > 0 && taken <= smaller(piece, size - at));
            at += taken;
        } else {
            http_protocol.abandon(session, &(struct fault){FAULT_BAD_REQUEST, "cut short"});
        }
        if (evbuffer_get_length(output) > 0)
            take_reply(output, record);
    }
    http_protocol.close(session);
    evbuffer_free(output);
    /* libevent frees a bufferevent from its loop. */
    event_base_loop(host.base, EVLOOP_NONBLOCK);
    assert(tickets_out == 0 && completed == 0 && budget.used == 0);
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    if (!host.base) {
        host.base = event_base_new();
        ticket.env.crypto = cbind_context_new(NULL);
        ticket.env.keys.ring = cbind_keyring_new(NULL);
        ticket.env.budget = &budget;
        cbind_limits_resolve(&ticket.env.limits);
    }
    struct buffer whole = {0};
    struct buffer pieces = {0};
    converse(data, size, SIZE_MAX, &whole);
    converse(data, size, 1 + size % 7, &pieces);
    assert(whole.size == pieces.size &&
           (whole.size == 0 || memcmp(whole.data, pieces.data, whole.size) == 0));
    buffer_release(&whole);
    buffer_release(&pieces);
    return 0;
}
