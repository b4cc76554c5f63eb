/* A milter session, version 6: which command may come when, and the life of a message. */
#include <stdlib.h>
#include <string.h>

#include "proto/milter/filter.h"
#include "proto/milter/reply.h"
#include "proto/session.h"
#include "util/log.h"

/* Postfix reads the header once for each deletion, so their cost grows with the square. */
#define RESULT_HEADERS_MAX 10000
#define PROGRESS_SECONDS 1

#define ACTIONS_NEEDED (SMFIF_ADDHDRS | SMFIF_CHGHDRS)
#define ACTIONS_WANTED (ACTIONS_NEEDED | SMFIF_CHGBODY | SMFIF_QUARANTINE | SMFIF_SETSYMLIST)
#define FLAGS_WANTED                                                                               \
    (SMFIP_NOHELO | SMFIP_NOEOH | SMFIP_NOUNKNOWN | SMFIP_NODATA | SMFIP_NR_HDR | SMFIP_NR_CONN |  \
     SMFIP_NR_HELO | SMFIP_NR_MAIL | SMFIP_NR_RCPT | SMFIP_NR_DATA | SMFIP_NR_UNKN |               \
     SMFIP_NR_EOH | SMFIP_NR_BODY)

struct milter {
    struct session session;
    struct optneg optneg;
    bool in_message;
    bool replied;                    /* in this call of feed */
    struct request_context *context; /* from the first header field on */
    struct event *progress;
    struct message_buffer message;
    struct filter filter;
    struct macros macros;
    struct packet_reader reader;
};

static const char *queue_id_of(const struct milter *milter)
{
    return milter->macros.queue_id[0] ? milter->macros.queue_id : NULL;
}

/* The protocol has no error reply: the MTA sees the socket close, and takes its default action. */
static void close_with_error(struct milter *milter, const char *why)
{
    log_event(LOG_LEVEL_WARNING, "milter-error", "queue_id", queue_id_of(milter), "message", why,
              NULL);
    milter->session.state = SESSION_CLOSING;
}

static void check_reply(struct milter *milter, bool added)
{
    milter->replied = true;
    if (!added)
        close_with_error(milter, "out of memory");
}

/* ---- A message ---- */

/* The filter goes first, since it borrows from the context. */
static struct request_context *release_message(struct milter *milter)
{
    struct request_context *context = milter->context;
    milter->context = NULL;
    milter->in_message = false;
    if (!context)
        return NULL;
    if (milter->progress)
        event_free(milter->progress);
    milter->progress = NULL;
    filter_release(&milter->filter);
    message_buffer_release(&milter->message);
    return context;
}

static void drop_message(struct milter *milter)
{
    struct request_context *context = release_message(milter);
    if (context)
        milter->session.env->calls->discard(milter->session.env, context);
}

static const char *copy_name(char *copy, size_t capacity, const char *name)
{
    return name && memccpy(copy, name, '\0', capacity) ? copy : NULL;
}

static void complete_message(struct milter *milter, struct mail_outcome outcome)
{
    struct session_env *env = milter->session.env;
    char signer[CBIND_SIGNER_MAX + 1];
    char key[CBIND_KEY_NAME_MAX + 1];
    char domain[CBIND_SIGNER_MAX + 1];
    if (milter->filter.domain[0])
        outcome.domain = copy_name(domain, sizeof domain, milter->filter.domain);
    const struct mail_job *job = &milter->filter.job;
    struct mail_cause cause;
    if (milter->context && job->mail && mail_find_cause(job->mail, job->reason, 0, &cause))
        outcome.cause = cause.text;
    outcome.signer = copy_name(signer, sizeof signer, outcome.signer);
    outcome.key = copy_name(key, sizeof key, outcome.key);
    outcome.queue_id = queue_id_of(milter);
    outcome.bytes_in = milter->message.size;
    env->calls->complete_mail(env, release_message(milter), &outcome);
    macros_end_message(&milter->macros);
}

/* The context is taken this late so that a slow SMTP client keeps no old configuration alive. */
static bool begin_buffering(struct milter *milter)
{
    struct session_env *env = milter->session.env;
    if (milter->context)
        return true;
    milter->context = env->calls->admit(env);
    if (!milter->context) {
        close_with_error(milter, "out of memory");
        return false;
    }
    milter->in_message = true;
    message_buffer_init(&milter->message, milter->context->env.mail_limit, env->budget);
    return true;
}

static bool try_disposition(struct milter *milter, struct disposition *disposition)
{
    if (disposition->action == POLICY_QUARANTINE && !(milter->optneg.actions & SMFIF_QUARANTINE))
        *disposition = disposition_refused(POLICY_DEFER, REASON_UNSUPPORTED);
    return reply_disposition(milter->session.output, &milter->optneg, disposition, &milter->message,
                             milter->session.env->budget);
}

/* If there is no memory for a reply, a smaller one is tried: unsigned, then deferred. */
static void send_disposition(struct milter *milter, struct disposition disposition)
{
    const char *no_memory = mail_reason_name(MAIL_NO_MEMORY);
    bool answered = try_disposition(milter, &disposition);
    if (!answered && disposition.plan) {
        disposition =
            disposition_failed(milter->context->env.mail_policy, no_memory, false, REQUIRE_NOTHING);
        answered = try_disposition(milter, &disposition);
    }
    if (!answered) {
        disposition = disposition_refused(POLICY_DEFER, no_memory);
        answered = try_disposition(milter, &disposition);
    }
    milter->session.state = SESSION_IDLE;
    check_reply(milter, answered);
    if (answered)
        complete_message(milter, disposition.outcome);
}

static void send_progress(evutil_socket_t fd, short events, void *arg)
{
    (void)fd;
    (void)events;
    struct session *session = arg;
    if (session->state == SESSION_WAITING && reply_bare(session->output, SMFIR_PROGRESS))
        session->env->calls->wake(session->env);
}

/* SMFIR_PROGRESS only keeps the MTA from timing out, so a failure to send it stops nothing. */
static void wait_for_filter(struct milter *milter)
{
    milter->session.state = SESSION_WAITING;
    milter->progress =
        event_new(milter->session.env->base, -1, EV_PERSIST, send_progress, &milter->session);
    if (milter->progress)
        event_add(milter->progress, &(struct timeval){.tv_sec = PROGRESS_SECONDS});
}

/* ---- Commands ---- */

static void on_optneg(struct milter *milter, const struct packet *packet)
{
    if (packet->size < 3 * MILTER_LEN_BYTES || milter->in_message) {
        close_with_error(milter, "the negotiation is too short, or comes inside a message");
        return;
    }
    struct optneg optneg = {
        .version = (uint32_t)smaller(wire_get_uint32(packet->data), SMFI_PROT_VERSION),
        .actions = wire_get_uint32(packet->data + MILTER_LEN_BYTES) & ACTIONS_WANTED,
        .flags = wire_get_uint32(packet->data + 2 * MILTER_LEN_BYTES) & FLAGS_WANTED,
    };
    if (optneg.version < SMFI_PROT_VERSION)
        optneg.actions &= ~(uint32_t)SMFIF_SETSYMLIST;
    if (optneg.version < WIRE_VERSION_OLDEST ||
        (optneg.actions & ACTIONS_NEEDED) != ACTIONS_NEEDED) {
        close_with_error(milter,
                         "the MTA must speak version 2 or later, and let filters change headers");
        return;
    }
    milter->optneg = optneg;
    macros_end_connection(&milter->macros);
    check_reply(milter, reply_optneg(milter->session.output, &optneg));
}

static void on_macros(struct milter *milter, const struct packet *packet)
{
    if (packet->lost > 0)
        close_with_error(milter, "out of memory");
    else
        macros_take(&milter->macros, *packet);
}

static void on_connect(struct milter *milter, const struct packet *packet)
{
    macros_take_client(&milter->macros, *packet);
}

static void on_envfrom(struct milter *milter, const struct packet *packet)
{
    (void)packet;
    drop_message(milter);
    macros_begin_message(&milter->macros);
    milter->in_message = true;
}

/* Recipients are not kept, so each is judged by the configuration of its moment. */
static void on_envrcpt(struct milter *milter, const struct packet *packet)
{
    struct session_env *env = milter->session.env;
    /* A session holds one context at a time, also if a recipient comes behind a header field. */
    struct request_context *context = milter->context ? milter->context : env->calls->admit(env);
    if (!context) {
        close_with_error(milter, "out of memory");
        return;
    }
    struct packet rest = *packet;
    size_t size;
    const char *recipient = packet_take_string(&rest, &size);
    if (recipient && policy_wants_header_for(context->env.mail_policy, recipient))
        milter->macros.has_header_recipient = true;
    if (context != milter->context)
        env->calls->discard(env, context);
}

static void on_header(struct milter *milter, const struct packet *packet)
{
    if (begin_buffering(milter) && !message_buffer_add_field(&milter->message, *packet))
        close_with_error(milter,
                         "a header packet lacks its name or value, or comes after the header");
}

static void on_body(struct milter *milter, const struct packet *packet)
{
    if (begin_buffering(milter))
        message_buffer_add_body(&milter->message, packet->data, packet->size);
}

static void on_eom(struct milter *milter, const struct packet *packet)
{
    on_body(milter, packet);
    if (!milter->context)
        return;
    if (milter->message.result_headers > RESULT_HEADERS_MAX) {
        send_disposition(milter, disposition_refused(POLICY_REJECT, REASON_FORGERIES));
        return;
    }
    milter->filter = (struct filter){
        .env = milter->session.env,
        .context = milter->context,
        .macros = &milter->macros,
        .message = &milter->message,
        .may_change_body = milter->optneg.actions & SMFIF_CHGBODY,
    };
    if (filter_start(&milter->filter))
        send_disposition(milter, milter->filter.disposition);
    else
        wait_for_filter(milter);
}

static void on_abort(struct milter *milter, const struct packet *packet)
{
    (void)packet;
    drop_message(milter);
    macros_end_message(&milter->macros);
}

static void on_quit_nc(struct milter *milter, const struct packet *packet)
{
    on_abort(milter, packet);
    macros_end_connection(&milter->macros);
}

static void on_quit(struct milter *milter, const struct packet *packet)
{
    on_abort(milter, packet);
    milter->session.state = SESSION_CLOSING;
}

static const struct command {
    void (*act)(struct milter *milter, const struct packet *packet);
    uint32_t no_reply_flag; /* if set, we send SMFIR_CONTINUE unless it was agreed */
} commands[UINT8_MAX + 1] = {
    [SMFIC_OPTNEG] = {on_optneg, 0},
    [SMFIC_MACRO] = {on_macros, 0},
    [SMFIC_CONNECT] = {on_connect, SMFIP_NR_CONN},
    [SMFIC_HELO] = {NULL, SMFIP_NR_HELO},
    [SMFIC_MAIL] = {on_envfrom, SMFIP_NR_MAIL},
    [SMFIC_RCPT] = {on_envrcpt, SMFIP_NR_RCPT},
    [SMFIC_DATA] = {NULL, SMFIP_NR_DATA},
    [SMFIC_UNKNOWN] = {NULL, SMFIP_NR_UNKN},
    [SMFIC_HEADER] = {on_header, SMFIP_NR_HDR},
    [SMFIC_EOH] = {NULL, SMFIP_NR_EOH},
    [SMFIC_BODY] = {on_body, SMFIP_NR_BODY},
    [SMFIC_BODYEOB] = {on_eom, 0},
    [SMFIC_ABORT] = {on_abort, 0},
    [SMFIC_QUIT_NC] = {on_quit_nc, 0},
    [SMFIC_QUIT] = {on_quit, 0},
};

static void dispatch_command(struct milter *milter, const struct packet *packet)
{
    const struct command *command = &commands[packet->command];
    if (!command->act && !command->no_reply_flag) {
        close_with_error(milter, "the command is unknown");
        return;
    }
    if (command->act)
        command->act(milter, packet);
    if (command->no_reply_flag & ~milter->optneg.flags && milter->session.state != SESSION_CLOSING)
        check_reply(milter, reply_bare(milter->session.output, SMFIR_CONTINUE));
}

/* ---- The session ---- */

static bool takes_input(const struct session *session)
{
    return session->state == SESSION_IDLE || session->state == SESSION_RECEIVING;
}

static size_t read_packet(struct milter *milter, const uint8_t *data, size_t size)
{
    struct packet packet;
    size_t used;
    enum packet_progress progress = packet_read(&milter->reader, data, size, &used, &packet);
    if (progress == PACKET_INCOMPLETE)
        return used;
    if (progress == PACKET_BAD_LENGTH)
        close_with_error(milter, "a packet is empty or over 1 MiB: is the peer an MTA?");
    else if (milter->optneg.version == 0 && packet.command != SMFIC_OPTNEG)
        close_with_error(milter, "the peer did not negotiate first");
    else if (progress == PACKET_PIECE)
        on_body(milter, &packet);
    else
        dispatch_command(milter, &packet);
    packet_reader_release(&milter->reader);
    return used;
}

static size_t milter_feed(struct session *session, const uint8_t *data, size_t size)
{
    struct milter *milter = CONTAINER_OF(session, struct milter, session);
    size_t used = 0;
    milter->replied = false;
    while (used < size && !milter->replied && takes_input(session))
        used += read_packet(milter, data + used, size - used);
    if (takes_input(session)) {
        bool idle = !milter->in_message && packet_reader_is_idle(&milter->reader);
        session->state = idle ? SESSION_IDLE : SESSION_RECEIVING;
    }
    return used;
}

static void milter_resume(struct session *session)
{
    struct milter *milter = CONTAINER_OF(session, struct milter, session);
    if (filter_continue(&milter->filter))
        send_disposition(milter, milter->filter.disposition);
}

/* The MTA still has the message, and nothing that we could say would help it. */
static void milter_abandon(struct session *session, const struct fault *why)
{
    struct milter *milter = CONTAINER_OF(session, struct milter, session);
    if (milter->context && why)
        close_with_error(milter, why->message);
    session->state = SESSION_CLOSING;
}

static struct session *milter_open(struct session_env *env, struct evbuffer *output)
{
    struct milter *milter = calloc(1, sizeof *milter);
    if (!milter)
        return NULL;
    milter->session = (struct session){SESSION_IDLE, env, output};
    milter->reader.large.budget = env->budget;
    return &milter->session;
}

static void milter_close(struct session *session)
{
    struct milter *milter = CONTAINER_OF(session, struct milter, session);
    drop_message(milter);
    packet_reader_release(&milter->reader);
    free(milter);
}

const struct protocol milter_protocol = {
    .open = milter_open,
    .feed = milter_feed,
    .resume = milter_resume,
    .abandon = milter_abandon,
    .close = milter_close,
    .wants_quick_ack = true,
};
