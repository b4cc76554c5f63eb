/* filter-cbind: an OpenSMTPD filter that hands each message to cbindd's milter listener. */
#include <event2/buffer.h>
#include <event2/bufferevent.h>
#include <signal.h>
#include <stdio.h>
#include <stdlib.h>
#include <sysexits.h>
#include <unistd.h>

#include "cli/mta/smtpd_session.h"

/* With more than this unsent, no input is read. smtpd reads whether or not we do. */
#define BACKLOG_MAX (64 * MIB)

struct program {
    struct smtpd_filter filter;
    struct bufferevent *input;
    struct bufferevent *output;
    int status;
};

static void stop_with(struct program *program, int status)
{
    program->status = status;
    event_base_loopbreak(program->filter.base);
}

static void take_smtpd_line(struct program *program, cbind_bytes text)
{
    struct smtpd_line line;
    if (smtpd_line_parse(text, &line))
        smtpd_filter_take(&program->filter, &line);
    else if (span_is(text, "config|ready"))
        smtpd_filter_register(&program->filter);
    else if (!span_starts(text, "config|"))
        fputs("ignored a line that is no report or request\n", stderr);
}

static void on_smtpd_bytes(struct bufferevent *input, void *arg)
{
    struct program *program = arg;
    struct evbuffer *bytes = bufferevent_get_input(input);
    size_t size;
    for (char *text; (text = evbuffer_readln(bytes, &size, EVBUFFER_EOL_LF)); free(text))
        take_smtpd_line(program, (cbind_bytes){(const uint8_t *)text, size});
    if (evbuffer_get_length(bytes) > SMTPD_LINE_MAX) {
        fputs("a line is over 1 MiB: is the peer OpenSMTPD?\n", stderr);
        stop_with(program, EX_PROTOCOL);
    }
    if (evbuffer_get_length(program->filter.output) > BACKLOG_MAX)
        bufferevent_disable(input, EV_READ);
}

static void on_backlog_sent(struct bufferevent *output, void *arg)
{
    (void)output;
    bufferevent_enable(((struct program *)arg)->input, EV_READ);
}

static void on_smtpd_gone(struct bufferevent *stream, short events, void *arg)
{
    (void)stream;
    stop_with(arg, events & BEV_EVENT_EOF ? EX_OK : EX_IOERR);
}

static bool parse_milter_address(const char *text, struct address *address, struct fault *fault)
{
    struct address_parts parts;
    if (text[0] == '/')
        return address_from_path(text, address, fault);
    if (!address_split(text, &parts, fault))
        return false;
    if (parts.kind == ADDRESS_SYSTEMD)
        return fault_set(fault, FAULT_BAD_REQUEST, "write unix:PATH or tcp:ADDRESS:PORT");
    return parts.kind == ADDRESS_UNIX ? address_from_path(parts.name, address, fault)
                                      : address_from_host(parts.host, parts.port, address, fault);
}

static struct bufferevent *open_stream(struct event_base *base, int fd)
{
    return evutil_make_socket_nonblocking(fd) == 0 ? bufferevent_socket_new(base, fd, 0) : NULL;
}

static void serve_smtpd(struct program *program)
{
    program->input = open_stream(program->filter.base, STDIN_FILENO);
    program->output = open_stream(program->filter.base, STDOUT_FILENO);
    if (program->input && program->output) {
        program->filter.output = bufferevent_get_output(program->output);
        bufferevent_setcb(program->input, on_smtpd_bytes, NULL, on_smtpd_gone, program);
        bufferevent_setcb(program->output, NULL, on_backlog_sent, on_smtpd_gone, program);
        if (bufferevent_enable(program->input, EV_READ) == 0)
            event_base_dispatch(program->filter.base);
    }
    smtpd_filter_release(&program->filter);
    if (program->input)
        bufferevent_free(program->input);
    if (program->output)
        bufferevent_free(program->output);
}

int main(int count, char **arguments)
{
    if (count < 2 || count > 3 || arguments[1][0] == '-') {
        fputs("usage: filter-cbind MILTER-ADDRESS [DAEMON-NAME]\n", stderr);
        return EX_USAGE;
    }
    struct budget budget = {.limit = SMTPD_MEMORY_MAX};
    struct program program = {
        .filter = {.daemon_name = count == 3 ? arguments[2] : "", .budget = &budget},
        .status = EX_OSERR,
    };
    struct fault fault;
    if (!parse_milter_address(arguments[1], &program.filter.milter, &fault)) {
        fprintf(stderr, "filter-cbind: %s\n", fault.message);
        return EX_USAGE;
    }
    signal(SIGPIPE, SIG_IGN);
    program.filter.base = event_base_new();
    if (program.filter.base) {
        serve_smtpd(&program);
        event_base_free(program.filter.base);
    }
    return program.status;
}
