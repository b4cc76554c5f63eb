#include "cli/mta/milter_client.h"

#include <strings.h>

#include "cli/mta/raw_field.h"

#define ACTIONS (SMFIF_ADDHDRS | SMFIF_CHGBODY | SMFIF_CHGHDRS | SMFIF_QUARANTINE)
/* With no reply before the end of the message, all can be sent at once. */
#define FLAGS                                                                                      \
    (SMFIP_NR_CONN | SMFIP_NR_MAIL | SMFIP_NR_RCPT | SMFIP_NR_HDR | SMFIP_NR_BODY | SMFIP_NOEOH)

void milter_client_init(struct milter_client *client, cbind_bytes message, struct budget *budget)
{
    *client = (struct milter_client){.message = message};
    client->reader.large.budget = client->body.budget = budget;
    client->top.budget = client->changed.budget = client->added.budget = budget;
}

void milter_client_release(struct milter_client *client)
{
    packet_reader_release(&client->reader);
    buffer_release(&client->top);
    buffer_release(&client->changed);
    buffer_release(&client->added);
    buffer_release(&client->body);
}

/* ---- Commands ---- */

static bool send_head(struct evbuffer *output, enum wire_command command, size_t size)
{
    uint8_t head[WIRE_HEAD] = {[MILTER_LEN_BYTES] = (uint8_t)command};
    wire_put_uint32(head, (uint32_t)size + 1);
    return evbuffer_add(output, head, sizeof head) == 0;
}

/* Each string gets its NUL. */
static bool send_strings(struct evbuffer *output, enum wire_command command,
                         const cbind_bytes *strings, size_t count)
{
    size_t size = count;
    for (size_t i = 0; i < count; i++)
        size += strings[i].size;
    bool ok = send_head(output, command, size);
    for (size_t i = 0; ok && i < count; i++)
        ok = evbuffer_add(output, strings[i].data, strings[i].size) == 0 &&
             evbuffer_add(output, "", 1) == 0;
    return ok;
}

static bool send_optneg(struct evbuffer *output)
{
    uint8_t data[3 * MILTER_LEN_BYTES];
    wire_put_uint32(data, SMFI_PROT_VERSION);
    wire_put_uint32(data + MILTER_LEN_BYTES, ACTIONS);
    wire_put_uint32(data + 2 * MILTER_LEN_BYTES, FLAGS);
    return send_head(output, SMFIC_OPTNEG, sizeof data) &&
           evbuffer_add(output, data, sizeof data) == 0;
}

/* A client on a Unix socket has no address, and is left out. */
static bool send_connect(struct evbuffer *output, cbind_bytes client)
{
    const uint8_t *colon = memrchr(client.data, ':', client.size);
    if (!colon || span_starts(client, "unix:"))
        return true;
    unsigned port = 0;
    for (const uint8_t *digit = colon + 1; digit < span_end(client); digit++)
        port = port * 10 + (unsigned)(*digit - '0');
    bool is_v6 = client.data[0] == '[' && colon - client.data >= 2;
    cbind_bytes host = span(client.data + is_v6, colon - is_v6);
    const uint8_t start[] = {'\0', is_v6 ? SMFIA_INET6 : SMFIA_INET, (uint8_t)(port >> 8),
                             (uint8_t)port};
    return send_head(output, SMFIC_CONNECT, sizeof start + host.size + 1) &&
           evbuffer_add(output, start, sizeof start) == 0 &&
           evbuffer_add(output, host.data, host.size) == 0 && evbuffer_add(output, "", 1) == 0;
}

static bool send_envelope(struct evbuffer *output, const struct envelope *envelope)
{
    /* The first letter of the first name is the command that the macros belong to. */
    const cbind_bytes connect[] = {span_of_string("C{daemon_name}"), envelope->daemon_name};
    const cbind_bytes mail[] = {span_of_string("Mi"), envelope->queue_id,
                                span_of_string("{auth_authen}"), envelope->login};
    const cbind_bytes sender = span_of_string("<>"); /* cbindd goes by From alone */
    bool ok = send_strings(output, SMFIC_MACRO, connect, COUNT_OF(connect)) &&
              send_connect(output, envelope->client) &&
              send_strings(output, SMFIC_MACRO, mail, COUNT_OF(mail)) &&
              send_strings(output, SMFIC_MAIL, &sender, 1);
    const uint8_t *end = span_end(envelope->recipients);
    for (const uint8_t *at = envelope->recipients.data; ok && at < end;) {
        cbind_bytes recipient = span(at, find_byte(at, end, '\n'));
        ok = send_strings(output, SMFIC_RCPT, &recipient, 1);
        at += recipient.size + 1;
    }
    return ok;
}

/* The daemon puts one space and the line end back. */
static bool send_field(struct evbuffer *output, const struct raw_field *field)
{
    cbind_bytes value = field->value;
    value.size -= smaller(value.size, strlen("\r\n"));
    value = span(value.data + span_starts(value, " "), span_end(value));
    return send_strings(output, SMFIC_HEADER, (cbind_bytes[]){field->name, value}, 2);
}

static cbind_bytes skip_blank_line(cbind_bytes rest)
{
    return span(rest.data + smaller(rest.size, strlen("\r\n")), span_end(rest));
}

bool milter_client_ask(const struct milter_client *client, const struct envelope *envelope,
                       struct evbuffer *output)
{
    bool ok = send_optneg(output) && send_envelope(output, envelope);
    cbind_bytes rest = client->message;
    for (struct raw_field field; ok && raw_field_next(&rest, &field);)
        ok = send_field(output, &field);
    for (rest = skip_blank_line(rest); ok && rest.size > 0;) {
        size_t size = smaller(rest.size, MILTER_CHUNK_SIZE);
        ok = send_head(output, SMFIC_BODY, size) &&
             evbuffer_add_reference(output, rest.data, size, NULL, NULL) == 0;
        rest = span(rest.data + size, span_end(rest));
    }
    return ok && send_head(output, SMFIC_BODYEOB, 0);
}

/* ---- Replies ---- */

/* An empty value deletes. cbindd deletes only result fields, and all of those go anyway. */
static bool take_field(struct buffer *fields, struct packet packet, size_t index_size)
{
    if (packet.size < index_size)
        return false;
    packet.data += index_size;
    packet.size -= index_size;
    size_t size;
    const char *name = packet_take_string(&packet, &size);
    const char *value = packet_take_string(&packet, &size);
    return name && value && (size == 0 || buffer_printf(fields, "%s: %s\r\n", name, value));
}

static bool take_refusal(struct milter_client *client, struct packet packet)
{
    size_t size;
    const char *text = packet_take_string(&packet, &size);
    if (!text || size >= sizeof client->refusal || (text[0] != '4' && text[0] != '5') ||
        strpbrk(text, "\r\n"))
        return false;
    memcpy(client->refusal, text, size + 1);
    return true;
}

static bool take_change(struct milter_client *client, struct packet packet)
{
    switch (packet.command) {
    case SMFIR_OPTNEG:
        return packet.size >= 3 * MILTER_LEN_BYTES &&
               wire_get_uint32(packet.data + 2 * MILTER_LEN_BYTES) == FLAGS;
    case SMFIR_INSHEADER:
        return take_field(&client->top, packet, MILTER_LEN_BYTES);
    case SMFIR_CHGHEADER:
        return take_field(&client->changed, packet, MILTER_LEN_BYTES);
    case SMFIR_ADDHEADER:
        return take_field(&client->added, packet, 0);
    case SMFIR_REPLBODY:
        client->has_body = true;
        return buffer_append(&client->body, packet.data, packet.size);
    case SMFIR_QUARANTINE:
        client->is_quarantined = true;
        return true;
    default:
        return packet.command == SMFIR_PROGRESS;
    }
}

static enum milter_progress take_reply(struct milter_client *client, struct packet packet)
{
    if (packet.lost > 0)
        return MILTER_FAILED;
    if (packet.command == SMFIR_CONTINUE)
        return MILTER_DONE;
    if (packet.command == SMFIR_REPLYCODE)
        return take_refusal(client, packet) ? MILTER_DONE : MILTER_FAILED;
    return take_change(client, packet) ? MILTER_INCOMPLETE : MILTER_FAILED;
}

enum milter_progress milter_client_feed(struct milter_client *client, cbind_bytes bytes)
{
    enum milter_progress progress = MILTER_INCOMPLETE;
    while (progress == MILTER_INCOMPLETE && bytes.size > 0) {
        struct packet packet;
        size_t used;
        enum packet_progress read =
            packet_read(&client->reader, bytes.data, bytes.size, &used, &packet);
        bytes = span(bytes.data + used, span_end(bytes));
        if (read == PACKET_INCOMPLETE)
            continue;
        progress = read == PACKET_WHOLE ? take_reply(client, packet) : MILTER_FAILED;
        packet_reader_release(&client->reader);
    }
    return progress;
}

/* ---- The new message ---- */

/* The change for this field, if there is one whose bit in `used` is still clear; else the field. */
static struct raw_field apply_change(const struct milter_client *client,
                                     const struct raw_field *field, uint64_t *used)
{
    cbind_bytes rest = span_of_buffer(&client->changed);
    struct raw_field change;
    for (uint64_t bit = 1; bit && raw_field_next(&rest, &change); bit <<= 1) {
        if (!(*used & bit) && change.name.size == field->name.size &&
            strncasecmp((const char *)change.name.data, (const char *)field->name.data,
                        field->name.size) == 0) {
            *used |= bit;
            return change;
        }
    }
    return *field;
}

/*
 * Blanks before the colon (RFC 5322 section 4.5) go, as in Postfix and Sendmail. The daemon judged
 * the field without them, and with them Python would show the line as the start of the text.
 * What lacks a name or a colon is no field, and stays as it is.
 */
static bool append_as_judged(struct buffer *header, struct raw_field field)
{
    const uint8_t *colon = field.value.data - 1;
    if (field.name.size == 0 || *colon != ':')
        return buffer_append(header, field.whole.data, field.whole.size);
    return buffer_append(header, field.name.data, field.name.size) &&
           buffer_append(header, colon, (size_t)(span_end(field.whole) - colon));
}

bool milter_client_header(const struct milter_client *client, struct buffer *header,
                          cbind_bytes *body)
{
    bool ok = buffer_append(header, client->top.data, client->top.size);
    cbind_bytes rest = client->message;
    uint64_t used = 0;
    for (struct raw_field field; ok && raw_field_next(&rest, &field);) {
        struct raw_field kept = apply_change(client, &field, &used);
        ok = raw_field_holds_result(&field) || append_as_judged(header, kept);
    }
    *body = client->has_body ? span_of_buffer(&client->body) : skip_blank_line(rest);
    return ok && buffer_append(header, client->added.data, client->added.size) &&
           ((rest.size == 0 && !client->has_body) || buffer_append_string(header, "\r\n"));
}
