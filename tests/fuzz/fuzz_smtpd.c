/* filter-cbind's readers: of OpenSMTPD's lines, of header fields, and of the daemon's reply. */
#include <assert.h>

/* The filter is no archive that could be linked. */
#include "cli/mta/milter_client.c" // NOLINT(bugprone-suspicious-include)
#include "cli/mta/raw_field.c"     // NOLINT(bugprone-suspicious-include)
#include "cli/mta/smtpd_line.c"    // NOLINT(bugprone-suspicious-include)

static void check_line(cbind_bytes text)
{
    struct smtpd_line line;
    if (!smtpd_line_parse(text, &line))
        return;
    assert(span_end(line.parameters) == span_end(text));
    assert(smtpd_login(&line).size == 0 || smtpd_login(&line).size < line.parameters.size);
}

/* No byte is lost between fields, and no result field comes back. */
static void check_message(cbind_bytes message)
{
    struct raw_field field;
    const uint8_t *next = message.data;
    for (cbind_bytes rest = message; raw_field_next(&rest, &field); next = rest.data)
        assert(field.whole.size > 0 && span_equal(field.whole, span(next, rest.data)));
    struct milter_client client;
    milter_client_init(&client, message, NULL);
    struct envelope envelope = {message, message, message, message, message};
    struct evbuffer *output = evbuffer_new();
    struct buffer header = {0};
    cbind_bytes body;
    assert(output && milter_client_ask(&client, &envelope, output));
    assert(milter_client_header(&client, &header, &body));
    for (cbind_bytes rest = span_of_buffer(&header); raw_field_next(&rest, &field);)
        assert(!span_is(field.name, MAIL_RESULT_HEADER) || field.value.size == 0);
    evbuffer_free(output);
    buffer_release(&header);
    milter_client_release(&client);
}

static enum milter_progress read_reply(cbind_bytes reply, size_t step, struct buffer *header)
{
    struct milter_client client;
    milter_client_init(&client, span_of_string("To: a\r\nTo: b\r\n\r\nText\r\n"), NULL);
    enum milter_progress progress = MILTER_INCOMPLETE;
    for (size_t at = 0; progress == MILTER_INCOMPLETE && at < reply.size; at += step)
        progress = milter_client_feed(
            &client, (cbind_bytes){reply.data + at, smaller(step, reply.size - at)});
    cbind_bytes body;
    assert(milter_client_header(&client, header, &body));
    assert(buffer_append(header, body.data, body.size));
    milter_client_release(&client);
    return progress;
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    cbind_bytes input = size > 0 ? (cbind_bytes){data, size} : span_of_string("");
    check_line(input);
    check_message(input);
    struct buffer whole = {0};
    struct buffer split = {0};
    enum milter_progress progress = read_reply(input, size, &whole);
    assert((progress == MILTER_DONE) == (read_reply(input, 1 + size % 7, &split) == MILTER_DONE));
    assert(span_equal(span_of_buffer(&whole), span_of_buffer(&split)));
    buffer_release(&whole);
    buffer_release(&split);
    return 0;
}
