#include "proto/milter/reply.h"

#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "proto/output.h"

/* A shorter run of the old body is cheaper to copy than to refer to. */
#define BORROWED_MIN (16 * KIB)
/* So few deletions are made even when the budget is spent. */
#define FREE_DELETIONS_MAX 100
#define NO_INDEX UINT32_MAX

/* A run of the old body, which goes out before the byte at `offset` of the draft. */
struct borrowed {
    size_t offset;
    cbind_bytes bytes;
};

struct draft {
    struct buffer bytes;
    struct buffer borrowed; /* of struct borrowed */
    bool failed;
};

static void put(struct draft *draft, const void *data, size_t size)
{
    draft->failed = draft->failed || !buffer_append(&draft->bytes, data, size);
}

static void put_word(struct draft *draft, uint32_t word)
{
    uint8_t bytes[MILTER_LEN_BYTES];
    wire_put_word(bytes, word);
    put(draft, bytes, sizeof bytes);
}

static void put_string(struct draft *draft, const char *string)
{
    put(draft, string, strlen(string) + 1);
}

static void put_head(struct draft *draft, enum wire_reply reply, size_t size)
{
    put_word(draft, (uint32_t)size + 1);
    put(draft, &(uint8_t){(uint8_t)reply}, 1);
}

static void put_text(struct draft *draft, enum wire_reply reply, const char *text)
{
    put_head(draft, reply, strlen(text) + 1);
    put_string(draft, text);
}

static void put_field(struct draft *draft, enum wire_reply reply, uint32_t index, const char *name,
                      const char *value)
{
    put_head(draft, reply,
             (index == NO_INDEX ? 0 : MILTER_LEN_BYTES) + strlen(name) + strlen(value) + 2);
    if (index != NO_INDEX)
        put_word(draft, index);
    put_string(draft, name);
    put_string(draft, value);
}

static bool lies_in(cbind_bytes piece, const struct buffer *buffer)
{
    return (uintptr_t)piece.data - (uintptr_t)buffer->data < buffer->size;
}

static void put_run(struct draft *draft, cbind_bytes run, const struct buffer *old)
{
    struct borrowed borrowed = {draft->bytes.size, run};
    if (run.size < BORROWED_MIN || !lies_in(run, old))
        put(draft, run.data, run.size);
    else if (!buffer_append(&draft->borrowed, &borrowed, sizeof borrowed))
        draft->failed = true;
}

/* Postfix takes a body only in consecutive packets. */
static void put_body(struct draft *draft, const struct mail_plan *plan, const struct buffer *old)
{
    size_t unsent = plan->body_size;
    size_t room = 0;
    for (size_t i = 0; i < plan->piece_count; i++) {
        cbind_bytes rest = plan->pieces[i];
        while (rest.size > 0) {
            if (room == 0) {
                room = smaller(unsent, MILTER_CHUNK_SIZE);
                put_head(draft, SMFIR_REPLBODY, room);
            }
            size_t size = smaller(rest.size, room);
            put_run(draft, (cbind_bytes){rest.data, size}, old);
            rest = (cbind_bytes){rest.data + size, rest.size - size};
            room -= size;
            unsent -= size;
        }
    }
}

static void put_plan(struct draft *draft, const struct mail_plan *plan, const struct buffer *old)
{
    if (!buffer_reserve(&draft->bytes, smaller(plan->body_size, BORROWED_MIN) + KIB))
        draft->failed = true;
    for (size_t i = 0; i < plan->edit_count; i++) {
        const struct mail_edit *edit = &plan->edits[i];
        put_field(draft, edit->exists ? SMFIR_CHGHEADER : SMFIR_ADDHEADER,
                  edit->exists ? 1 : NO_INDEX, edit->name, edit->value);
    }
    put_body(draft, plan, old);
}

static void put_acceptance(struct draft *draft, const struct terms *terms,
                           const struct disposition *disposition,
                           const struct message_buffer *message)
{
    /* From the last to the first, since Postfix renumbers after each and Sendmail does not. */
    for (uint32_t index = (uint32_t)message->result_headers; index > 0; index--)
        put_field(draft, SMFIR_CHGHEADER, index, MAIL_RESULT_HEADER, "");
    /* Inserting has no flag of its own, but came to the protocol together with quarantine. */
    bool inserts = terms->version > WIRE_VERSION_OLDEST || terms->actions & SMFIF_QUARANTINE;
    if (disposition->result)
        put_field(draft, inserts ? SMFIR_INSHEADER : SMFIR_ADDHEADER, inserts ? 0 : NO_INDEX,
                  MAIL_RESULT_HEADER, disposition->result);
    if (disposition->plan)
        put_plan(draft, disposition->plan, &message->bytes);
}

/* Only fixed words go into the text, so it holds no `%` or line end. */
static void put_grounds(struct draft *draft, enum wire_reply reply, const char *code,
                        const struct mail_outcome *outcome)
{
    char text[200];
    snprintf(text, sizeof text, "%sContent binding: %s (%s)", code,
             outcome->verdict ? outcome->verdict : "not checked",
             outcome->reason ? outcome->reason : "by policy");
    put_text(draft, reply, text);
}

struct sent_memory {
    struct buffer draft;
    struct buffer message;
};

static void release_sent(const void *data, size_t size, void *arg)
{
    (void)data;
    (void)size;
    struct sent_memory *memory = arg;
    buffer_release(&memory->draft);
    buffer_release(&memory->message);
    free(memory);
}

/* The last run is the verdict, so when it has gone, all has. */
static bool chain_runs(struct evbuffer *chain, const struct draft *draft,
                       struct sent_memory *memory)
{
    const struct borrowed *runs = (const struct borrowed *)draft->borrowed.data;
    const uint8_t *own = draft->bytes.data;
    size_t at = 0;
    for (size_t i = 0; i < draft->borrowed.size / sizeof *runs; i++) {
        size_t before = runs[i].offset - at;
        if ((before > 0 && evbuffer_add_reference(chain, own + at, before, NULL, NULL) != 0) ||
            evbuffer_add_reference(chain, runs[i].bytes.data, runs[i].bytes.size, NULL, NULL) != 0)
            return false;
        at = runs[i].offset;
    }
    return evbuffer_add_reference(chain, own + at, draft->bytes.size - at, release_sent, memory) ==
           0;
}

/* Both buffers stay on the budget until they are sent. */
static bool send_by_reference(struct evbuffer *output, struct draft *draft, struct buffer *message)
{
    struct sent_memory *memory = calloc(1, sizeof *memory);
    struct evbuffer *chain = evbuffer_new();
    bool chained = memory && chain && chain_runs(chain, draft, memory);
    bool sent = chained && evbuffer_add_buffer(output, chain) == 0;
    if (sent) {
        *memory = (struct sent_memory){draft->bytes, *message};
        draft->bytes = *message = (struct buffer){0};
    }
    if (!chained)
        free(memory);
    if (chain)
        evbuffer_free(chain);
    return sent;
}

/* Empties the draft. `intake` may be NULL where nothing is borrowed. */
static bool send_draft(struct evbuffer *output, struct draft *draft, struct buffer *message)
{
    bool sent = !draft->failed;
    if (sent && message && draft->borrowed.size > 0)
        sent = send_by_reference(output, draft, message);
    else if (sent)
        sent = output_move(output, &draft->bytes);
    buffer_release(&draft->bytes);
    buffer_release(&draft->borrowed);
    return sent;
}

bool reply_disposition(struct evbuffer *output, const struct terms *terms,
                       const struct disposition *disposition, struct message_buffer *message,
                       struct budget *budget)
{
    struct draft draft = {0};
    if (disposition->action == POLICY_REJECT || disposition->action == POLICY_DEFER) {
        const char *code = disposition->action == POLICY_REJECT ? "550 5.7.1 " : "451 4.7.1 ";
        put_grounds(&draft, SMFIR_REPLYCODE, code, &disposition->outcome);
        return send_draft(output, &draft, NULL);
    }
    if (disposition->plan || message->result_headers > FREE_DELETIONS_MAX)
        draft.bytes.budget = budget;
    put_acceptance(&draft, terms, disposition, message);
    if (disposition->action == POLICY_QUARANTINE)
        put_grounds(&draft, SMFIR_QUARANTINE, "", &disposition->outcome);
    put_head(&draft, SMFIR_CONTINUE, 0);
    return send_draft(output, &draft, &message->bytes);
}

bool reply_terms(struct evbuffer *output, const struct terms *terms)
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
    size_t list_count = terms->actions & SMFIF_SETSYMLIST ? COUNT_OF(lists) : 0;
    size_t size = 3 * MILTER_LEN_BYTES;
    for (size_t i = 0; i < list_count; i++)
        size += MILTER_LEN_BYTES + strlen(lists[i].names) + 1;
    struct draft draft = {0};
    put_head(&draft, SMFIR_OPTNEG, size);
    put_word(&draft, terms->version);
    put_word(&draft, terms->actions);
    put_word(&draft, terms->flags);
    for (size_t i = 0; i < list_count; i++) {
        put_word(&draft, lists[i].stage);
        put_string(&draft, lists[i].names);
    }
    return send_draft(output, &draft, NULL);
}

bool reply_bare(struct evbuffer *output, enum wire_reply reply)
{
    const uint8_t packet[WIRE_HEAD] = {0, 0, 0, 1, (uint8_t)reply};
    return evbuffer_add(output, packet, sizeof packet) == 0;
}
