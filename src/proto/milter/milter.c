/* A milter session: which command may come when, and the life of a message. */
#include "proto/milter/milter.h"

#include <stdlib.h>
#include <string.h>

#include "proto/milter/filter.h"
#include "proto/milter/reply.h"
#include "util/log.h"

/* Postfix reads the header once for each deletion, so their cost grows with the square. */
#define RESULT_HEADERS_MAX 10000
#define PROGRESS_SECONDS 1

#define ACTIONS_NEEDED (MAY_ADD_HEADERS | MAY_CHANGE_HEADERS)
#define ACTIONS_WANTED (ACTIONS_NEEDED | MAY_CHANGE_BODY | MAY_QUARANTINE | MAY_LIST_MACROS)
#define FLAGS_WANTED                                                                               \
    (OMIT_CONNECT | OMIT_HELO | OMIT_RECIPIENT | OMIT_END_OF_HEADER | OMIT_UNKNOWN | OMIT_DATA |   \
     SILENT_HEADER | SILENT_CONNECT | SILENT_HELO | SILENT_MAIL | SILENT_RECIPIENT | SILENT_DATA | \
     SILENT_UNKNOWN | SILENT_END_OF_HEADER | SILENT_BODY)

struct milter {
    struct session session;
    struct terms terms;
    bool in_message;
    bool replied;          /* in this call of feed */
    struct ticket *ticket; /* from the first header field on */
    struct event *progress;
    struct intake intake;
    struct filter filter;
    struct envelope envelope;
    struct packet_reader reader;
};

static const char *queue_id_of(const struct milter *milter)
{
    return milter->envelope.queue_id[0] ? milter->envelope.queue_id : NULL;
}

/* The protocol has no error reply: the MTA sees the socket close, and takes its default action. */
static void give_up(struct milter *milter, const char *why)
{
    log_event(LOG_LEVEL_WARNING, "milter-error", "queue_id", queue_id_of(milter), "message", why,
              NULL);
    milter->session.state = SESSION_CLOSING;
}

static void check_reply(struct milter *milter, bool added)
{
    milter->replied = true;
    if (!added)
        give_up(milter, "out of memory");
}

/* ---- A message ---- */

/* The filter goes before the ticket, whose context and resolver it uses. */
static struct ticket *release_message(struct milter *milter)
{
    struct ticket *ticket = milter->ticket;
    milter->ticket = NULL;
    milter->in_message = false;
    if (!ticket)
        return NULL;
    if (milter->progress)
        event_free(milter->progress);
    milter->progress = NULL;
    filter_release(&milter->filter);
    intake_release(&milter->intake);
    return ticket;
}

static void drop_message(struct milter *milter)
{
    struct ticket *ticket = release_message(milter);
    if (ticket)
        milter->session.host->calls->discard(milter->session.host, ticket);
}

static const char *copy_name(char *copy, size_t capacity, const char *name)
{
    return name && memccpy(copy, name, '\0', capacity) ? copy : NULL;
}

static void complete_message(struct milter *milter, struct mail_outcome outcome)
{
    struct host *host = milter->session.host;
    char signer[CBIND_SIGNER_MAX + 1];
    char key[CBIND_KEY_NAME_MAX + 1];
    outcome.signer = copy_name(signer, sizeof signer, outcome.signer);
    outcome.key = copy_name(key, sizeof key, outcome.key);
    outcome.queue_id = queue_id_of(milter);
    outcome.bytes_in = milter->intake.size;
    host->calls->complete_mail(host, release_message(milter), &outcome);
    envelope_end_message(&milter->envelope);
}

/* The ticket is taken this late so that a slow SMTP client keeps no old configuration alive. */
static bool begin_intake(struct milter *milter)
{
    struct host *host = milter->session.host;
    if (milter->ticket)
        return true;
    milter->ticket = host->calls->admit(host);
    if (!milter->ticket) {
        give_up(milter, "out of memory");
        return false;
    }
    milter->in_message = true;
    intake_init(&milter->intake, milter->ticket->mail_limit, host->budget);
    return true;
}

static bool try_ruling(struct milter *milter, struct ruling *ruling)
{
    if (ruling->action == POLICY_QUARANTINE && !(milter->terms.actions & MAY_QUARANTINE))
        *ruling = rule_refused(POLICY_DEFER, REASON_UNSUPPORTED);
    return answer_ruling(milter->session.output, &milter->terms, ruling, &milter->intake,
                         milter->session.host->budget);
}

/* Where memory does not reach, each further answer is smaller than the one before. */
static void conclude(struct milter *milter, struct ruling ruling)
{
    const char *no_memory = mail_reason_name(MAIL_NO_MEMORY);
    bool answered = try_ruling(milter, &ruling);
    if (!answered && ruling.plan) {
        ruling = rule_failed(milter->ticket->mail, no_memory, false, false);
        answered = try_ruling(milter, &ruling);
    }
    if (!answered) {
        ruling = rule_refused(POLICY_DEFER, no_memory);
        answered = try_ruling(milter, &ruling);
    }
    milter->session.state = SESSION_IDLE;
    check_reply(milter, answered);
    if (answered)
        complete_message(milter, ruling.outcome);
}

static void send_progress(evutil_socket_t fd, short events, void *arg)
{
    (void)fd;
    (void)events;
    struct session *session = arg;
    if (session->state == SESSION_WAITING && answer_bare(session->output, REPLY_PROGRESS))
        session->host->calls->wake(session->host);
}

/* Progress only keeps an impatient MTA waiting, so the work goes on without it if need be. */
static void wait_for_filter(struct milter *milter)
{
    milter->session.state = SESSION_WAITING;
    milter->progress =
        event_new(milter->session.host->base, -1, EV_PERSIST, send_progress, &milter->session);
    if (milter->progress)
        event_add(milter->progress, &(struct timeval){.tv_sec = PROGRESS_SECONDS});
}

/* ---- Commands ---- */

static void on_negotiate(struct milter *milter, const struct packet *packet)
{
    if (packet->size < 3 * WIRE_WORD || milter->in_message) {
        give_up(milter, "the negotiation is too short, or comes inside a message");
        return;
    }
    struct terms terms = {
        .version = (uint32_t)smaller(wire_get_word(packet->data), WIRE_VERSION),
        .actions = wire_get_word(packet->data + WIRE_WORD) & ACTIONS_WANTED,
        .flags = wire_get_word(packet->data + 2 * WIRE_WORD) & FLAGS_WANTED,
    };
    if (terms.version < WIRE_VERSION)
        terms.actions &= ~(uint32_t)MAY_LIST_MACROS;
    if (terms.version < WIRE_VERSION_OLDEST || (terms.actions & ACTIONS_NEEDED) != ACTIONS_NEEDED) {
        give_up(milter, "the MTA must speak version 2 or later, and let filters change headers");
        return;
    }
    milter->terms = terms;
    envelope_end_connection(&milter->envelope);
    check_reply(milter, answer_terms(milter->session.output, &terms));
}

static void on_macros(struct milter *milter, const struct packet *packet)
{
    if (packet->lost > 0)
        give_up(milter, "out of memory");
    else
        envelope_take_macros(&milter->envelope, *packet);
}

static void on_mail(struct milter *milter, const struct packet *packet)
{
    (void)packet;
    drop_message(milter);
    envelope_begin_message(&milter->envelope);
    milter->in_message = true;
}

static void on_header(struct milter *milter, const struct packet *packet)
{
    if (begin_intake(milter) && !intake_add_field(&milter->intake, *packet))
        give_up(milter, "a header packet lacks its name or value, or comes after the header");
}

static void on_body(struct milter *milter, const struct packet *packet)
{
    if (begin_intake(milter))
        intake_add_body(&milter->intake, packet->data, packet->size);
}

static void on_end_of_message(struct milter *milter, const struct packet *packet)
{
    on_body(milter, packet);
    if (!milter->ticket)
        return;
    if (milter->intake.result_headers > RESULT_HEADERS_MAX) {
        conclude(milter, rule_refused(POLICY_REJECT, REASON_FORGERIES));
        return;
    }
    milter->filter = (struct filter){
        .host = milter->session.host,
        .ticket = milter->ticket,
        .envelope = &milter->envelope,
        .intake = &milter->intake,
        .may_change_body = milter->terms.actions & MAY_CHANGE_BODY,
    };
    if (filter_start(&milter->filter))
        conclude(milter, milter->filter.ruling);
    else
        wait_for_filter(milter);
}

static void on_abort(struct milter *milter, const struct packet *packet)
{
    (void)packet;
    drop_message(milter);
    envelope_end_message(&milter->envelope);
}

static void on_next_connection(struct milter *milter, const struct packet *packet)
{
    on_abort(milter, packet);
    envelope_end_connection(&milter->envelope);
}

static void on_quit(struct milter *milter, const struct packet *packet)
{
    on_abort(milter, packet);
    milter->session.state = SESSION_CLOSING;
}

static const struct command {
    void (*act)(struct milter *milter, const struct packet *packet);
    uint32_t silencer; /* if set, we say "continue" unless this flag was agreed */
} commands[UINT8_MAX + 1] = {
    [COMMAND_NEGOTIATE] = {on_negotiate, 0},
    [COMMAND_MACROS] = {on_macros, 0},
    [COMMAND_CONNECT] = {NULL, SILENT_CONNECT},
    [COMMAND_HELO] = {NULL, SILENT_HELO},
    [COMMAND_MAIL] = {on_mail, SILENT_MAIL},
    [COMMAND_RECIPIENT] = {NULL, SILENT_RECIPIENT},
    [COMMAND_DATA] = {NULL, SILENT_DATA},
    [COMMAND_UNKNOWN] = {NULL, SILENT_UNKNOWN},
    [COMMAND_HEADER] = {on_header, SILENT_HEADER},
    [COMMAND_END_OF_HEADER] = {NULL, SILENT_END_OF_HEADER},
    [COMMAND_BODY] = {on_body, SILENT_BODY},
    [COMMAND_END_OF_MESSAGE] = {on_end_of_message, 0},
    [COMMAND_ABORT] = {on_abort, 0},
    [COMMAND_NEXT_CONNECTION] = {on_next_connection, 0},
    [COMMAND_QUIT] = {on_quit, 0},
};

static void obey(struct milter *milter, const struct packet *packet)
{
    const struct command *command = &commands[packet->command];
    if (!command->act && !command->silencer) {
        give_up(milter, "the command is unknown");
        return;
    }
    if (command->act)
        command->act(milter, packet);
    if (command->silencer & ~milter->terms.flags && milter->session.state != SESSION_CLOSING)
        check_reply(milter, answer_bare(milter->session.output, REPLY_CONTINUE));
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
        give_up(milter, "a packet is empty or over 1 MiB: is the peer an MTA?");
    else if (milter->terms.version == 0 && packet.command != COMMAND_NEGOTIATE)
        give_up(milter, "the peer did not negotiate first");
    else if (progress == PACKET_PIECE)
        on_body(milter, &packet);
    else
        obey(milter, &packet);
    packet_reader_release(&milter->reader);
    return used;
}

static size_t feed(struct session *session, const uint8_t *data, size_t size)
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

static void resume(struct session *session)
{
    struct milter *milter = CONTAINER_OF(session, struct milter, session);
    if (filter_continue(&milter->filter))
        conclude(milter, milter->filter.ruling);
}

/* The MTA still has the message, and nothing that we could say would help it. */
static void abandon(struct session *session, const struct fault *why)
{
    struct milter *milter = CONTAINER_OF(session, struct milter, session);
    if (milter->ticket && why)
        give_up(milter, why->message);
    session->state = SESSION_CLOSING;
}

static struct session *open_session(struct host *host, struct evbuffer *output)
{
    struct milter *milter = calloc(1, sizeof *milter);
    if (!milter)
        return NULL;
    milter->session = (struct session){SESSION_IDLE, host, output};
    milter->reader.large.budget = host->budget;
    return &milter->session;
}

static void close_session(struct session *session)
{
    struct milter *milter = CONTAINER_OF(session, struct milter, session);
    drop_message(milter);
    packet_reader_release(&milter->reader);
    free(milter);
}

const struct protocol milter_protocol = {
    .open = open_session,
    .feed = feed,
    .resume = resume,
    .abandon = abandon,
    .close = close_session,
    .wants_quick_ack = true,
};
