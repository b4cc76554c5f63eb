#include "cli/mta/smtpd_session.h"

#include <errno.h>
#include <event2/bufferevent.h>
#include <inttypes.h>
#include <search.h>
#include <stdio.h>
#include <stdlib.h>

#include "cli/mta/milter_client.h"
#include "cli/mta/raw_field.h"
#include "mime/lines.h"

#define DEFERRAL "451 4.7.1 Content binding: not checked, try again later"
#define LONG_LINE "554 5.6.0 Content binding: a line of the message is too long"
#define LOGIN_MAX 255 /* cbindd matches no longer one */
#define DATA_LINE_PREFIX_SIZE (sizeof "filter-dataline|0123456789abcdef|0123456789abcdef|" - 1)
/* Before 7.4, smtpd silently cuts a filter's line to fit 2,048 bytes with its NUL. */
#define VERSION_6_DATA_MAX (2047 - DATA_LINE_PREFIX_SIZE)

struct smtpd_session {
    uint64_t id;
    struct smtpd_filter *filter;
    struct buffer client;
    struct buffer login;

    /* The transaction. */
    struct buffer queue_id;
    struct buffer recipients;
    struct buffer message; /* with CR LF, and without the dots of RFC 5321 section 4.5.2 */
    bool is_incomplete;    /* memory ran out */
    uint64_t token;
    size_t line_max;
    struct bufferevent *daemon;
    struct milter_client milter;
    bool is_accepted;
    const char *reply; /* to a message that is not; NULL defers it */
};

static void warn_about(uint64_t session, const char *what)
{
    fprintf(stderr, "%016" PRIx64 " not accepted: %s\n", session, what);
}

/* ---- Lines to smtpd ---- */

/* A lost line would garble a message. smtpd stops when a filter does, and queues nothing more. */
static void must_write(bool written)
{
    if (written)
        return;
    fputs("out of memory\n", stderr);
    _Exit(EXIT_FAILURE);
}

static void write_data_line(struct smtpd_filter *filter, uint64_t session, uint64_t token,
                            const char *dot, cbind_bytes text)
{
    must_write(evbuffer_add_printf(filter->output,
                                   "filter-dataline|%016" PRIx64 "|%016" PRIx64 "|%s", session,
                                   token, dot) > 0 &&
               evbuffer_add(filter->output, text.data, text.size) == 0 &&
               evbuffer_add(filter->output, "\n", 1) == 0);
}

static void write_text(const struct smtpd_session *session, cbind_bytes text)
{
    for (const uint8_t *at = text.data; at < span_end(text);) {
        cbind_bytes line = lines_next(&at, span_end(text));
        write_data_line(session->filter, session->id, session->token,
                        span_starts(line, ".") ? "." : "", line);
    }
}

static bool lines_fit(cbind_bytes text, size_t line_max)
{
    for (const uint8_t *at = text.data; at < span_end(text);) {
        cbind_bytes line = lines_next(&at, span_end(text));
        if (line.size + span_starts(line, ".") > line_max)
            return false;
    }
    return true;
}

/* ---- A message ---- */

/* The connection goes first, since its output refers to the message. */
static void release_content(struct smtpd_session *session)
{
    if (session->daemon)
        bufferevent_free(session->daemon);
    session->daemon = NULL;
    milter_client_release(&session->milter);
    buffer_release(&session->message);
}

static void reset_transaction(struct smtpd_session *session)
{
    release_content(session);
    buffer_release(&session->queue_id);
    buffer_release(&session->recipients);
    session->is_incomplete = false;
    session->is_accepted = false;
    session->reply = NULL;
}

/* smtpd asks about the commit only after the final dot. `problem` may be NULL. */
static void end_data(struct smtpd_session *session, const char *problem)
{
    if (problem)
        warn_about(session->id, problem);
    write_data_line(session->filter, session->id, session->token, ".", span_of_string(""));
    release_content(session);
}

/* Returns a problem for the log, or NULL. */
static const char *hand_back(struct smtpd_session *session)
{
    struct buffer header = {.budget = session->filter->budget};
    cbind_bytes body;
    const char *problem = NULL;
    if (!milter_client_header(&session->milter, &header, &body)) {
        problem = "out of memory";
    } else if (!lines_fit(span_of_buffer(&header), session->line_max) ||
               !lines_fit(body, session->line_max)) {
        session->reply = LONG_LINE;
        problem = "OpenSMTPD before 7.4 would cut a long line short";
    } else {
        /* OpenSMTPD has no hold queue. This is the field that its `junk` actions look for. */
        if (session->milter.is_quarantined)
            write_text(session, span_of_string("X-Spam: Yes"));
        write_text(session, span_of_buffer(&header));
        write_text(session, body);
        session->is_accepted = true;
    }
    buffer_release(&header);
    return problem;
}

static void on_daemon_bytes(struct bufferevent *daemon, void *arg)
{
    struct smtpd_session *session = arg;
    uint8_t chunk[16 * KIB];
    enum milter_progress progress = MILTER_INCOMPLETE;
    size_t size;
    while (progress == MILTER_INCOMPLETE && (size = bufferevent_read(daemon, chunk, sizeof chunk)))
        progress = milter_client_feed(&session->milter, (cbind_bytes){chunk, size});
    if (progress == MILTER_INCOMPLETE)
        return;
    if (progress == MILTER_FAILED) {
        end_data(session, "the reply is not that of cbindd's milter, or memory ran out");
    } else if (session->milter.refusal[0]) {
        session->reply = session->milter.refusal;
        end_data(session, NULL);
    } else {
        end_data(session, hand_back(session));
    }
}

static void on_daemon_event(struct bufferevent *daemon, short events, void *arg)
{
    (void)daemon;
    if (events & BEV_EVENT_TIMEOUT)
        end_data(arg, "cbindd does not answer");
    else if (!(events & BEV_EVENT_CONNECTED))
        end_data(arg, "cbindd refused or closed the connection");
}

/*
 * The protocol has no escapes, and reports the name that a client chose even for a failed login. So
 * a login counts only if smtpd's Received field, the first of the message, agrees (RFC 3848).
 */
static bool is_authenticated(cbind_bytes message)
{
    struct raw_field field;
    return raw_field_next(&message, &field) && span_is(field.name, "Received") &&
           (span_find(field.value, " with ESMTPSA id ") ||
            span_find(field.value, " with ESMTPA id "));
}

/* Returns a problem for the log, or NULL. */
static const char *ask_daemon(struct smtpd_session *session)
{
    static const struct timeval timeout = {.tv_sec = SMTPD_DAEMON_TIMEOUT_SECONDS};
    struct smtpd_filter *filter = session->filter;
    cbind_bytes message = span_of_buffer(&session->message);
    struct envelope envelope = {
        .daemon_name = span_of_string(filter->daemon_name),
        .client = span_of_buffer(&session->client),
        .login = is_authenticated(message) ? span_of_buffer(&session->login) : span_of_string(""),
        .queue_id = span_of_buffer(&session->queue_id),
        .recipients = span_of_buffer(&session->recipients),
    };
    milter_client_init(&session->milter, message, filter->budget);
    struct bufferevent *daemon = bufferevent_socket_new(filter->base, -1, BEV_OPT_CLOSE_ON_FREE);
    session->daemon = daemon;
    if (!daemon || !milter_client_ask(&session->milter, &envelope, bufferevent_get_output(daemon)))
        return "out of memory";
    bufferevent_setcb(daemon, on_daemon_bytes, NULL, on_daemon_event, session);
    if (bufferevent_socket_connect(daemon, &filter->milter.any, (int)filter->milter.size) != 0 ||
        bufferevent_set_timeouts(daemon, &timeout, &timeout) != 0 ||
        bufferevent_enable(daemon, EV_READ | EV_WRITE) != 0)
        return strerror(errno);
    return NULL;
}

/* ---- Events ---- */

static void keep_line(struct smtpd_session *session, struct buffer *buffer, cbind_bytes text,
                      const char *line_end)
{
    if (session->is_incomplete ||
        (buffer_append(buffer, text.data, text.size) && buffer_append_string(buffer, line_end)))
        return;
    session->is_incomplete = true;
    buffer_release(buffer);
}

static void on_data_line(struct smtpd_session *session, const struct smtpd_line *line)
{
    cbind_bytes text = line->parameters;
    if (session->daemon) /* the message is in use, and has ended */
        return;
    if (!span_is(text, ".")) {
        keep_line(session, &session->message,
                  span(text.data + span_starts(text, "."), span_end(text)), "\r\n");
        return;
    }
    session->token = line->token;
    session->line_max = line->is_version_6 ? VERSION_6_DATA_MAX : SIZE_MAX;
    session->is_accepted = false;
    session->reply = NULL;
    const char *problem = session->is_incomplete ? "out of memory" : ask_daemon(session);
    if (problem)
        end_data(session, problem);
}

static void on_report(struct smtpd_session *session, const struct smtpd_line *line)
{
    cbind_bytes rest = line->parameters;
    if (span_is(line->event, "link-auth")) {
        cbind_bytes login = smtpd_login(line);
        buffer_release(&session->login);
        if (login.size <= LOGIN_MAX)
            keep_line(session, &session->login, login, "");
    } else if (span_is(line->event, "tx-begin")) {
        reset_transaction(session);
        keep_line(session, &session->queue_id, rest, "");
    } else if (span_is(line->event, "tx-rcpt")) {
        smtpd_take_field(&rest); /* the queue id */
        if (span_is(smtpd_take_field(&rest), "ok"))
            keep_line(session, &session->recipients, rest, "\n");
    } else if (span_is(line->event, "tx-reset")) {
        reset_transaction(session);
    }
}

/* `session` is NULL if there was no room for it. */
static void on_request(struct smtpd_filter *filter, struct smtpd_session *session,
                       const struct smtpd_line *line)
{
    if (!span_is(line->event, "data-line")) {
        bool proceeds = session && session->is_accepted;
        const char *reply = session && session->reply ? session->reply : DEFERRAL;
        must_write(evbuffer_add_printf(filter->output,
                                       "filter-result|%016" PRIx64 "|%016" PRIx64 "|%s%s\n",
                                       line->session, line->token, proceeds ? "proceed" : "reject|",
                                       proceeds ? "" : reply) > 0);
    } else if (session) {
        on_data_line(session, line);
    } else if (span_is(line->parameters, ".")) {
        warn_about(line->session, "too many sessions");
        write_data_line(filter, line->session, line->token, "", line->parameters);
    }
}

/* ---- Sessions ---- */

/* A session starts with its id, so a pointer to an id serves as a key. */
static int compare_ids(const void *a, const void *b)
{
    uint64_t first = *(const uint64_t *)a;
    uint64_t second = *(const uint64_t *)b;
    return (first > second) - (first < second);
}

static void free_session(void *arg)
{
    struct smtpd_session *session = arg;
    reset_transaction(session);
    buffer_release(&session->client);
    buffer_release(&session->login);
    free(session);
}

static void open_session(struct smtpd_filter *filter, const struct smtpd_line *line)
{
    struct smtpd_session *session =
        filter->session_count < SMTPD_SESSIONS_MAX ? calloc(1, sizeof *session) : NULL;
    if (!session)
        return;
    session->id = line->session;
    session->filter = filter;
    session->message.budget = session->recipients.budget = filter->budget;
    cbind_bytes rest = line->parameters;
    smtpd_take_field(&rest); /* the client's name */
    smtpd_take_field(&rest); /* whether DNS confirms it */
    cbind_bytes client = smtpd_take_field(&rest);
    /* A name with a "|" would shift the fields: only the server's address may be left. */
    if (memchr(rest.data, '|', rest.size) || client.size >= ADDRESS_TEXT_MAX)
        client.size = 0;
    if (buffer_append(&session->client, client.data, client.size) &&
        tsearch(session, &filter->sessions, compare_ids))
        filter->session_count++;
    else
        free_session(session);
}

void smtpd_filter_take(struct smtpd_filter *filter, const struct smtpd_line *line)
{
    struct smtpd_session **found = tfind(&line->session, &filter->sessions, compare_ids);
    struct smtpd_session *session = found ? *found : NULL;
    if (line->is_request) {
        on_request(filter, session, line);
    } else if (!session) {
        if (span_is(line->event, "link-connect"))
            open_session(filter, line);
    } else if (span_is(line->event, "link-disconnect")) {
        tdelete(session, &filter->sessions, compare_ids);
        filter->session_count--;
        free_session(session);
    } else {
        on_report(session, line);
    }
}

void smtpd_filter_register(struct smtpd_filter *filter)
{
    static const char lines[] = "register|report|smtp-in|link-connect\n"
                                "register|report|smtp-in|link-disconnect\n"
                                "register|report|smtp-in|link-auth\n"
                                "register|report|smtp-in|tx-begin\n"
                                "register|report|smtp-in|tx-rcpt\n"
                                "register|report|smtp-in|tx-reset\n"
                                "register|filter|smtp-in|data-line\n"
                                "register|filter|smtp-in|commit\n"
                                "register|ready\n";
    must_write(evbuffer_add(filter->output, lines, strlen(lines)) == 0);
}

void smtpd_filter_release(struct smtpd_filter *filter)
{
    tdestroy(filter->sessions, free_session);
    filter->sessions = NULL;
}
