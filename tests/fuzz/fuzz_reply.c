/* The command's reader of a daemon's reply: any split gives one result, and sizes are kept. */
#include <assert.h>
#include <stdlib.h>
#include <string.h>

/* The command is no archive that could be linked. */
#include "cli/client/reply.c" // NOLINT(bugprone-suspicious-include)

struct reading {
    struct reply reply;
    struct buffer output;
    bool ok;
};

static void read_in_steps(struct reading *reading, const uint8_t *data, size_t size, size_t step)
{
    *reading = (struct reading){.reply = {.write = buffer_write, .arg = &reading->output}};
    struct fault fault = {0};
    reading->ok = true;
    for (size_t at = 0; reading->ok && at < size; at += step)
        reading->ok = reply_feed(&reading->reply, data + at, smaller(step, size - at), &fault);
    assert(reading->ok == (fault.code == FAULT_NONE));
}

static void check_complete(const struct reading *reading, const uint8_t *data, size_t size)
{
    assert(json_is_object(reading->reply.result));
    if (reading->reply.is_refusal) {
        struct fault fault;
        reply_refusal(&reading->reply, &fault);
        assert(fault.code != FAULT_NONE && reading->output.size == 0);
        for (const char *byte = fault.message; *byte; byte++)
            assert((uint8_t)*byte >= ' ');
        return;
    }
    const uint8_t *output = (const uint8_t *)memchr(data, '\n', size) + 1;
    assert(memcmp(data, "OK ", 3) == 0);
    assert(reading->output.size == strtoull((const char *)data + 3, NULL, 10));
    assert(reading->output.size == (size_t)(data + size - output));
    assert(reading->output.size == 0 ||
           memcmp(reading->output.data, output, reading->output.size) == 0);
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    struct reading whole;
    struct reading split;
    read_in_steps(&whole, data, size, size);
    read_in_steps(&split, data, size, 1 + size % 7);
    assert(whole.ok == split.ok);
    assert(!whole.ok || reply_is_complete(&whole.reply) == reply_is_complete(&split.reply));
    if (whole.ok && reply_is_complete(&whole.reply)) {
        check_complete(&whole, data, size);
        check_complete(&split, data, size);
    }
    reply_release(&whole.reply);
    reply_release(&split.reply);
    buffer_release(&whole.output);
    buffer_release(&split.output);
    return 0;
}
