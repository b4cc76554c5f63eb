#include "proto/milter/reply.h"

#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "proto/output.h"

/* A shorter run of the old body is cheaper to copy than to refer to. */
#define BORROWED_MIN (16 * KIB)
/* Up to this many forged result fields are deleted even when the memory budget is spent. */
#define FREE_DELETIONS_MAX 100
#define NO_INDEX UINT32_MAX

/* A run of the old body, which goes out before the byte at `offset` of our own bytes. */
struct borrowed {
    size_t offset;
    cbind_bytes bytes;
};

/* A reply that is being put together. */
struct packets {
    struct buffer bytes;
    struct buffer borrowed; /* of struct borrowed */
    bool failed;
};

static void put_data(struct packets *packets, const void *data, size_t size)
{
    packets->failed = packets->failed || !buffer_append(&packets->bytes, data, size);
}

static void put_uint32(struct packets *packets, uint32_t word)
{
    uint8_t bytes[MILTER_LEN_BYTES];
    wire_put_uint32(bytes, word);
    put_data(packets, bytes, sizeof bytes);
}

static void put_c_string(struct packets *packets, const char *string)
{
    put_data(packets, string, strlen(string) + 1);
}

static void put_head(struct packets *packets, enum wire_reply reply, size_t size)
{
    put_uint32(packets, (uint32_t)size + 1);
    put_data(packets, &(uint8_t){(uint8_t)reply}, 1);
}

static void put_text(struct packets *packets, enum wire_reply reply, const char *text)
{
    put_head(packets, reply, strlen(text) + 1);
    put_c_string(packets, text);
}

static void put_field(struct packets *packets, enum wire_reply reply, uint32_t index,
                      const char *name, const char *value)
{
    put_head(packets, reply,
             (index == NO_INDEX ? 0 : MILTER_LEN_BYTES) + strlen(name) + strlen(value) + 2);
    if (index != NO_INDEX)
        put_uint32(packets, index);
    put_c_string(packets, name);
    put_c_string(packets, value);
}

static bool lies_in(cbind_bytes piece, const struct buffer *buffer)
{
    return (uintptr_t)piece.data - (uintptr_t)buffer->data < buffer->size;
}

static void put_run(struct packets *packets, cbind_bytes run, const struct buffer *old)
{
    struct borrowed borrowed = {packets->bytes.size, run};
    if (run.size < BORROWED_MIN || !lies_in(run, old))
        put_data(packets, run.data, run.size);
    else if (!buffer_append(&packets->borrowed, &borrowed, sizeof borrowed))
        packets->failed = true;
}

/* Postfix takes a body only in consecutive packets. */
static void put_body(struct packets *packets, const struct mail_plan *plan,
                     const struct buffer *old)
{
    size_t unsent = plan->body_size;
    size_t room = 0;
    for (size_t i = 0; i < plan->piece_count; i++) {
        cbind_bytes rest = plan->pieces[i];
        while (rest.size > 0) {
            if (room == 0) {
                room = smaller(unsent, MILTER_CHUNK_SIZE);
                put_head(packets, SMFIR_REPLBODY, room);
            }
            size_t size = smaller(rest.size, room);
            put_run(packets, (cbind_bytes){rest.data, size}, old);
            rest = (cbind_bytes){rest.data + size, rest.size - size};
            room -= size;
            unsent -= size;
        }
    }
}

static void put_plan(struct packets *packets, const struct mail_plan *plan,
                     const struct buffer *old)
{
    if (!buffer_reserve(&packets->bytes,
                        (plan->changes_body ? smaller(plan->body_size, BORROWED_MIN) : 0) + KIB))
        packets->failed = true;
    for (size_t i = 0; i < plan->edit_count; i++) {
        const struct mail_edit *edit = &plan->edits[i];
        put_field(packets, edit->exists ? SMFIR_CHGHEADER : SMFIR_ADDHEADER,
                  edit->exists ? 1 : NO_INDEX, edit->name, edit->value);
    }
    if (plan->changes_body)
        put_body(packets, plan, old);
}

static void put_top_field(struct packets *packets, const struct optneg *optneg, const char *name,
                          const char *value)
{
    /* Inserting has no flag of its own, but came to the protocol together with quarantine. */
    bool inserts = optneg->version > WIRE_VERSION_OLDEST || optneg->actions & SMFIF_QUARANTINE;
    put_field(packets, inserts ? SMFIR_INSHEADER : SMFIR_ADDHEADER, inserts ? 0 : NO_INDEX, name,
              value);
}

static void put_acceptance(struct packets *packets, const struct optneg *optneg,
                           const struct disposition *disposition,
                           const struct message_buffer *message)
{
    /* From the last to the first, since Postfix renumbers after each and Sendmail does not. */
    for (uint32_t index = (uint32_t)message->result_headers; index > 0; index--)
        put_field(packets, SMFIR_CHGHEADER, index, MAIL_RESULT_HEADER, "");
    if (disposition->result)
        put_top_field(packets, optneg, MAIL_RESULT_HEADER, disposition->result);
    if (disposition->plan && disposition->plan->signature_field)
        put_top_field(packets, optneg, MAIL_SIGNATURE_HEADER, disposition->plan->signature_field);
    if (disposition->plan)
        put_plan(packets, disposition->plan, &message->bytes);
}

/* Only fixed words go into the text, so it holds no `%` or line end. */
static void put_reason(struct packets *packets, enum wire_reply reply, const char *code,
                       const struct mail_outcome *outcome)
{
    char text[200];
    snprintf(text, sizeof text, "%sContent binding: %s (%s)", code,
             outcome->verdict ? outcome->verdict : "not checked",
             outcome->reason ? outcome->reason : "by policy");
    put_text(packets, reply, text);
}

struct sent_memory {
    struct buffer packets;
    struct buffer message;
};

static void release_sent(const void *data, size_t size, void *arg)
{
    (void)data;
    (void)size;
    struct sent_memory *memory = arg;
    buffer_release(&memory->packets);
    buffer_release(&memory->message);
    free(memory);
}

/* The last run is the verdict, so when it has gone, all has. */
static bool chain_runs(struct evbuffer *chain, const struct packets *packets,
                       struct sent_memory *memory)
{
    const struct borrowed *runs = (const struct borrowed *)packets->borrowed.data;
    const uint8_t *own = packets->bytes.data;
    size_t at = 0;
    for (size_t i = 0; i < packets->borrowed.size / sizeof *runs; i++) {
        size_t before = runs[i].offset - at;
        if ((before > 0 && evbuffer_add_reference(chain, own + at, before, NULL, NULL) != 0) ||
            evbuffer_add_reference(chain, runs[i].bytes.data, runs[i].bytes.size, NULL, NULL) != 0)
            return false;
        at = runs[i].offset;
    }
    return evbuffer_add_reference(chain, own + at, packets->bytes.size - at, release_sent,
                                  memory) == 0;
}

/* Both buffers stay on the budget until they are sent. */
static bool send_by_reference(struct evbuffer *output, struct packets *packets,
                              struct buffer *message)
{
    struct sent_memory *memory = calloc(1, sizeof *memory);
    struct evbuffer *chain = evbuffer_new();
    bool chained = memory && chain && chain_runs(chain, packets, memory);
    bool sent = chained && evbuffer_add_buffer(output, chain) == 0;
    if (sent) {
        *memory = (struct sent_memory){packets->bytes, *message};
        packets->bytes = *message = (struct buffer){0};
    }
    if (!chained)
        free(memory);
    if (chain)
        evbuffer_free(chain);
    return sent;
}

/* Empties `packets`. `message` may be NULL where nothing is borrowed. */
static bool send_packets(struct evbuffer *output, struct packets *packets, struct buffer *message)
{
    bool sent = !packets->failed;
    if (sent && message && packets->borrowed.size > 0)
        sent = send_by_reference(output, packets, message);
    else if (sent)
        sent = output_move(output, &packets->bytes);
    buffer_release(&packets->bytes);
    buffer_release(&packets->borrowed);
    return sent;
}

bool reply_disposition(struct evbuffer *output, const struct optneg *optneg,
                       const struct disposition *disposition, struct message_buffer *message,
                       struct budget *budget)
{
    struct packets packets = {0};
    if (disposition->action == POLICY_REJECT || disposition->action == POLICY_DEFER) {
        const char *code = disposition->action == POLICY_REJECT ? "550 5.7.1 " : "451 4.7.1 ";
        put_reason(&packets, SMFIR_REPLYCODE, code, &disposition->outcome);
        return send_packets(output, &packets, NULL);
    }
    if (disposition->plan || message->result_headers > FREE_DELETIONS_MAX)
        packets.bytes.budget = budget;
    put_acceptance(&packets, optneg, disposition, message);
    if (disposition->action == POLICY_QUARANTINE)
        put_reason(&packets, SMFIR_QUARANTINE, "", &disposition->outcome);
    put_head(&packets, SMFIR_CONTINUE, 0);
    return send_packets(output, &packets, &message->bytes);
}

bool reply_optneg(struct evbuffer *output, const struct optneg *optneg)
{
    /* Sendmail heeds the list for the end of the message only beside that for the header. */
    static const struct {
        enum wire_stage stage;
        const char *names;
    } lists[] = {
        {SMFIM_CONNECT, "{daemon_name}"},
        {SMFIM_ENVFROM, "i {auth_authen}"},
        {SMFIM_EOM, "i"},
        {SMFIM_EOH, "i"},
    };
    size_t list_count = optneg->actions & SMFIF_SETSYMLIST ? COUNT_OF(lists) : 0;
    size_t size = 3 * MILTER_LEN_BYTES;
    for (size_t i = 0; i < list_count; i++)
        size += MILTER_LEN_BYTES + strlen(lists[i].names) + 1;
    struct packets packets = {0};
    put_head(&packets, SMFIR_OPTNEG, size);
    put_uint32(&packets, optneg->version);
    put_uint32(&packets, optneg->actions);
    put_uint32(&packets, optneg->flags);
    for (size_t i = 0; i < list_count; i++) {
        put_uint32(&packets, lists[i].stage);
        put_c_string(&packets, lists[i].names);
    }
    return send_packets(output, &packets, NULL);
}

bool reply_bare(struct evbuffer *output, enum wire_reply reply)
{
    const uint8_t packet[WIRE_HEAD] = {0, 0, 0, 1, (uint8_t)reply};
    return evbuffer_add(output, packet, sizeof packet) == 0;
}
