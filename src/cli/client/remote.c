#include "cli/client/remote.h"

#include <ctype.h>
#include <inttypes.h>
#include <stdlib.h>
#include <string.h>

#include "cli/client/reply.h"
#include "cli/client/socket.h"
#include "cli/io/files.h"
#include "cli/options.h"
#include "util/textfile.h"

#define TOKEN_VARIABLE "CBIND_TOKEN"

/* One request on its way out and its reply on the way in, at the same time. */
struct exchange {
    struct client_socket *sock;
    const struct remote_request *request;
    struct reply reply;
    const uint8_t *unsent;
    size_t unsent_size;
    uint64_t text_left; /* not yet read */
    bool send_failed;
    bool input_failed; /* so the fault is not the daemon's */
    uint8_t outgoing[CHUNK_SIZE];
    uint8_t incoming[CHUNK_SIZE];
};

static const struct cli_option *first_given(const struct command *command,
                                            const struct cli_option *const *options)
{
    while (*options && !command_value(command, (*options)->name))
        options++;
    return *options;
}

bool remote_check_options(const struct command *command, struct fault *fault)
{
    static const struct cli_option *const local_only[] = {OPTIONS_FOR_KEY_FILE, &option_trust,
                                                          &option_dns,          &option_dns_server,
                                                          &option_subdomains,   NULL};
    static const struct cli_option *const remote_only[] = {OPTIONS_FOR_ACCESS, NULL};
    bool connects = command_value(command, option_connect.name) != NULL;
    const struct cli_option *misplaced = first_given(command, connects ? local_only : remote_only);
    if (!misplaced)
        return true;
    return fault_set(fault, FAULT_BAD_REQUEST, "--%s %s", misplaced->name,
                     connects ? "does not go with --connect: the daemon uses its own keys and DNS"
                              : "needs --connect");
}

static bool add_parameter(struct buffer *line, const char *name, const char *value)
{
    static const char digits[] = "0123456789ABCDEF";
    bool ok = buffer_printf(line, " %s=", name);
    for (const uint8_t *byte = (const uint8_t *)value; ok && *byte; byte++) {
        char escaped[] = {'%', digits[*byte >> 4], digits[*byte & 15]};
        bool is_plain = *byte > ' ' && *byte <= '~' && !strchr("%+", *byte);
        ok = is_plain ? buffer_append(line, byte, 1) : buffer_append(line, escaped, sizeof escaped);
    }
    return ok;
}

static bool write_request_line(struct buffer *line, const struct command *command,
                               const struct remote_request *request)
{
    bool ok = true;
    for (const char *c = request->verb; ok && *c; c++)
        ok = buffer_printf(line, "%c", toupper((unsigned char)*c));
    if (request->read)
        ok = ok && buffer_printf(line, " size=%" PRIu64, request->size);
    if (request->payload_size)
        ok = ok && add_parameter(line, "payload-size", request->payload_size);
    for (size_t i = 0; ok && i < command->count; i++) {
        const struct argument *argument = &command->arguments[i];
        ok = !argument->is_parameter || add_parameter(line, argument->name, argument->value);
    }
    return ok && buffer_append_string(line, "\n");
}

/* Leaves the line empty if there is no token. */
static bool write_auth_line(struct buffer *line, const struct command *command, struct fault *fault)
{
    const char *path = command_value(command, option_token_file.name);
    struct buffer file = {0};
    if (path &&
        !textfile_read_token(path, command_flag(command, option_allow_readable.name), &file, fault))
        return false;
    const char *token = path ? (const char *)file.data : getenv(TOKEN_VARIABLE);
    /* All the room at once, since growing would leave copies of the token behind. */
    bool ok =
        !token || !*token ||
        (buffer_reserve(line, 3 * strlen(token) + KIB) && buffer_append_string(line, "AUTH") &&
         add_parameter(line, "token", token) && buffer_append_string(line, "\n"));
    buffer_wipe(&file);
    return ok || fault_no_memory(fault);
}

/* The last bytes go only once the input has ended, so a file that grew is never signed in part. */
static bool read_more(struct exchange *exchange, struct fault *fault)
{
    const struct remote_request *request = exchange->request;
    size_t got = 0;
    uint8_t surplus;
    bool ok = request->read(request->arg, exchange->outgoing, CHUNK_SIZE, &got, fault);
    exchange->unsent = exchange->outgoing;
    exchange->unsent_size = got;
    exchange->text_left -= got;
    if (ok && exchange->text_left == 0)
        ok = request->read(request->arg, &surplus, 1, &got, fault);
    exchange->input_failed = !ok;
    return ok;
}

static bool has_unsent(const struct exchange *exchange)
{
    return exchange->unsent_size > 0 || exchange->text_left > 0;
}

static enum socket_result send_some(struct exchange *exchange, struct fault *fault)
{
    if (exchange->send_failed || !has_unsent(exchange))
        return SOCKET_BLOCKED;
    if (exchange->unsent_size == 0 && !read_more(exchange, fault))
        return SOCKET_FAILED;
    size_t sent = 0;
    enum socket_result step =
        client_socket_send(exchange->sock, exchange->unsent, exchange->unsent_size, &sent, fault);
    if (step == SOCKET_BLOCKED)
        return step;
    /* A daemon that stopped reading may have said why, so the reply is still awaited. */
    exchange->send_failed = step != SOCKET_OK;
    exchange->unsent += sent;
    exchange->unsent_size -= sent;
    return SOCKET_OK;
}

static enum socket_result receive_some(struct exchange *exchange, struct fault *fault)
{
    const struct client_socket *sock = exchange->sock;
    size_t got = 0;
    enum socket_result step =
        client_socket_receive(exchange->sock, exchange->incoming, CHUNK_SIZE, &got, fault);
    if (step == SOCKET_OK && !reply_feed(&exchange->reply, exchange->incoming, got, fault))
        return SOCKET_FAILED;
    if (step != SOCKET_EOF)
        return step;
    if (exchange->reply.line.size > 0)
        fault_set(fault, FAULT_INTERNAL, "it hung up in the middle of its answer");
    else
        fault_set(fault, FAULT_INTERNAL, "it hung up without an answer%s",
                  sock->tls      ? "; it may want a client certificate (--tls-cert)"
                  : sock->is_tcp ? "; it may want --tls, or not be a line listener"
                                 : "; it may not be a line listener");
    return SOCKET_FAILED;
}

static bool run_exchange(struct exchange *exchange, struct fault *fault)
{
    while (!reply_is_complete(&exchange->reply)) {
        enum socket_result out = send_some(exchange, fault);
        enum socket_result in = out == SOCKET_FAILED ? out : receive_some(exchange, fault);
        if (in == SOCKET_FAILED || (in == SOCKET_BLOCKED && out == SOCKET_BLOCKED &&
                                    !client_socket_wait(exchange->sock, fault)))
            return false;
    }
    return exchange->reply.is_refusal || !has_unsent(exchange) ||
           fault_set(fault, FAULT_INTERNAL, "it answered before it had the whole text");
}

static json_t *ask(struct client_socket *sock, const char *address, const struct buffer *line,
                   const struct remote_request *request, struct fault *fault)
{
    struct exchange exchange = {
        .sock = sock,
        .request = request,
        .reply = {.write = request->write, .arg = request->arg},
        .unsent = line->data,
        .unsent_size = line->size,
        .text_left = request->size,
    };
    json_t *result = NULL;
    if (!run_exchange(&exchange, fault)) {
        if (!exchange.input_failed)
            fault_prefix(fault, "%s", address);
    } else if (exchange.reply.is_refusal) {
        reply_refusal(&exchange.reply, fault);
    } else {
        result = json_incref(exchange.reply.result);
    }
    reply_release(&exchange.reply);
    return result;
}

/* The text waits for this answer, so that a daemon which refuses the token never sees it. */
static bool authenticate(struct client_socket *sock, const char *address, const struct buffer *line,
                         struct fault *fault)
{
    json_t *reply = ask(sock, address, line, &(struct remote_request){0}, fault);
    bool accepted = reply != NULL;
    json_decref(reply);
    return accepted;
}

json_t *remote_ask(const struct command *command, const struct remote_request *request,
                   struct fault *fault)
{
    const char *address = command_value(command, option_connect.name);
    struct client_socket sock = {.fd = -1};
    struct buffer auth = {0};
    struct buffer line = {0};
    bool ready = write_auth_line(&auth, command, fault) &&
                 (write_request_line(&line, command, request) || fault_no_memory(fault)) &&
                 (client_socket_open(&sock, command, auth.size > 0, fault) ||
                  fault_prefix(fault, "%s", address)) &&
                 (auth.size == 0 || authenticate(&sock, address, &auth, fault));
    buffer_wipe(&auth);
    json_t *result = ready ? ask(&sock, address, &line, request, fault) : NULL;
    buffer_release(&line);
    client_socket_close(&sock);
    return result;
}
