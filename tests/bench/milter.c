/*
 * The MTA's side of the milter protocol: the packets and macros that Postfix sends, less those that
 * the filter declines. All that needs no reply in between goes out as one step.
 */
#include <arpa/inet.h>
#include <string.h>

#include "load.h"

#define LENGTH_SIZE 4
#define OPTIONS_SIZE 12
#define CHUNK_MAX 65535
#define LEADING_SPACE 0x100000
#define MACRO_LISTS 7

/* A string literal with its final NUL, as data and size. */
#define WITH_NUL(literal) literal, sizeof(literal)

enum command { CONNECT, HELO, MAIL, RCPT, DATA, HEADER, END_OF_HEADERS, BODY, END_OF_MESSAGE };

static const struct {
    char code;
    uint32_t do_not_send;
    uint32_t no_reply;
    unsigned macro_list;
} commands[] = {
    [CONNECT] = {'C', 0x1, 0x1000, 0},
    [HELO] = {'H', 0x2, 0x2000, 1},
    [MAIL] = {'M', 0x4, 0x4000, 2},
    [RCPT] = {'R', 0x8, 0x8000, 3},
    [DATA] = {'T', 0x200, 0x10000, 4},
    [HEADER] = {'L', 0x20, 0x80, 6},
    [END_OF_HEADERS] = {'N', 0x40, 0x40000, 6},
    [BODY] = {'B', 0x10, 0x80000, 5},
    [END_OF_MESSAGE] = {'E', 0, 0, 5},
};

/* Postfix's defaults, until the filter asks for its own. */
static const char *macro_lists[MACRO_LISTS] = {
    "j {daemon_name} {daemon_addr} v _",
    "{tls_version} {cipher} {cipher_bits} {cert_subject} {cert_issuer}",
    "i {auth_type} {auth_authen} {auth_author} {mail_addr} {mail_host} {mail_mailer}",
    "i {rcpt_addr} {rcpt_host} {rcpt_mailer}",
    "i",
    "i",
    "i",
};

static const char *const macro_values[][2] = {
    {"j", "mail.example.org"},
    {"{daemon_name}", "mail.example.org"},
    {"{daemon_addr}", "127.0.0.1"},
    {"v", "Postfix 3.7"},
    {"_", "localhost [127.0.0.1]"},
    {"{client_addr}", "127.0.0.1"},
    {"i", "4F1A22C0B7"},
    {"{auth_type}", "PLAIN"},
    {"{auth_authen}", "ada@example.org"},
    {"{mail_addr}", "ada@example.org"},
    {"{mail_host}", "example.org"},
    {"{mail_mailer}", "smtp"},
    {"{rcpt_addr}", "bob@example.net"},
    {"{rcpt_host}", "example.net"},
    {"{rcpt_mailer}", "smtp"},
};

static const struct job *job;
static struct buffer negotiated; /* the filter's reply to the offer */
static uint32_t flags;
/* The offer, a session with its first message, and then each later message. */
static struct buffer script;
static struct buffer step_ends;  /* of size_t: a reply is due at each */
static size_t first_message_end; /* in steps */

static uint32_t read_32(const uint8_t *bytes)
{
    uint32_t number = 0;
    memcpy(&number, bytes, sizeof number);
    return ntohl(number);
}

static size_t step_count(void)
{
    return step_ends.size / sizeof(size_t);
}

static void add_packet(char code, const void *data, size_t size)
{
    uint32_t length = htonl((uint32_t)size + 1);
    append(&script, &length, sizeof length);
    append(&script, &code, 1);
    append(&script, data, size);
}

static void end_step(void)
{
    append(&step_ends, &script.size, sizeof script.size);
}

static bool is_listed(const char *list, const char *name)
{
    for (size_t size = 0; *list; list += size + strspn(list + size, " ,")) {
        size = strcspn(list, " ,");
        if (size == strlen(name) && memcmp(list, name, size) == 0)
            return true;
    }
    return false;
}

static void add_macros(enum command command)
{
    struct buffer macros = {0};
    append(&macros, &commands[command].code, 1);
    for (size_t i = 0; i < COUNT_OF(macro_values); i++) {
        const char *name = macro_values[i][0];
        if (!is_listed(macro_lists[commands[command].macro_list], name) ||
            (job->incoming && strstr(name, "{auth_")))
            continue;
        append(&macros, name, strlen(name) + 1);
        append(&macros, macro_values[i][1], strlen(macro_values[i][1]) + 1);
    }
    add_packet('D', macros.data, macros.size);
    buffer_release(&macros);
}

static void add_command(enum command command, const void *data, size_t size)
{
    bool declined = flags & commands[command].do_not_send;
    if (!declined || command <= DATA)
        add_macros(command);
    if (declined)
        return;
    add_packet(commands[command].code, data, size);
    if (!(flags & commands[command].no_reply))
        end_step();
}

/* The driver's headers are never folded. Returns where the next line starts. */
static const uint8_t *add_header(const uint8_t *line, const uint8_t *end)
{
    const uint8_t *line_end = memmem(line, (size_t)(end - line), "\r\n", 2);
    const uint8_t *colon = line_end ? memmem(line, (size_t)(line_end - line), ": ", 2) : NULL;
    if (!colon)
        die("the message needs headers of one line each, and CR LF line ends");
    const uint8_t *value = colon + (flags & LEADING_SPACE ? 1 : 2);
    struct buffer header = {0};
    append(&header, line, (size_t)(colon - line));
    append(&header, WITH_NUL(""));
    append(&header, value, (size_t)(line_end - value));
    append(&header, WITH_NUL(""));
    add_command(HEADER, header.data, header.size);
    buffer_release(&header);
    return line_end + 2;
}

static void add_message(void)
{
    add_command(MAIL, WITH_NUL("<ada@example.org>"));
    add_command(RCPT, WITH_NUL("<bob@example.net>"));
    add_command(DATA, "", 0);
    const uint8_t *at = job->request.data;
    const uint8_t *end = at + job->request.size;
    while (end - at < 2 || memcmp(at, "\r\n", 2) != 0)
        at = add_header(at, end);
    add_command(END_OF_HEADERS, "", 0);
    for (size_t left = (size_t)(end - at) - 2; left > 0; left -= smaller(left, CHUNK_MAX))
        add_command(BODY, end - left, smaller(left, CHUNK_MAX));
    add_command(END_OF_MESSAGE, "", 0);
}

/* Every connection must negotiate as the first did, since they share the script. */
static void negotiate(const uint8_t *data, size_t size)
{
    if (negotiated.size > 0) {
        if (size != negotiated.size || memcmp(data, negotiated.data, size) != 0)
            die("the filter negotiated in two ways");
        return;
    }
    append(&negotiated, data, size);
    if (size < OPTIONS_SIZE || !buffer_terminate(&negotiated))
        die("the filter's options cannot be read");
    flags = read_32(data + 8);
    for (size_t at = OPTIONS_SIZE; at + LENGTH_SIZE < size;) {
        const char *names = (const char *)negotiated.data + at + LENGTH_SIZE;
        if (read_32(data + at) < MACRO_LISTS && *names)
            macro_lists[read_32(data + at)] = names;
        at += LENGTH_SIZE + strlen(names) + 1;
    }
    add_command(CONNECT, WITH_NUL("localhost\0"
                                  "4\xC0\x01"
                                  "127.0.0.1"));
    add_command(HELO, WITH_NUL("client.example.org"));
    add_message();
    first_message_end = step_count();
    add_packet('A', "", 0);
    add_message();
}

static void prepare(const struct job *the_job)
{
    job = the_job;
    const uint32_t offer[] = {htonl(6), htonl(0x1FF), htonl(0x1FFFFF)};
    /* Connections point into the script while it grows, so it must not move. */
    if (!buffer_reserve(&script, 3 * job->request.size + MIB))
        die("out of memory");
    add_packet('O', offer, sizeof offer);
    end_step();
}

static void send_step(struct connection *connection, size_t step)
{
    const size_t *ends = (const size_t *)step_ends.data;
    size_t start = step > 0 ? ends[step - 1] : 0;
    connection->step = step;
    connection->unsent = script.data + start;
    connection->unsent_size = ends[step] - start;
}

static void open_session(struct connection *connection)
{
    if (load_begin_request(connection))
        send_step(connection, 0);
}

static void end_message(struct connection *connection, const uint8_t *reply, size_t size)
{
    static const uint8_t abort_and_quit[] = {0, 0, 0, 1, 'A', 0, 0, 0, 1, 'Q'};
    load_end_request(connection, reply, size);
    if (job->reconnect)
        load_reconnect(connection, abort_and_quit, sizeof abort_and_quit);
    else if (load_begin_request(connection))
        send_step(connection, first_message_end);
}

/* A reply is any edits and then a verdict. Nothing may follow it unasked. */
static size_t receive(struct connection *connection, const uint8_t *data, size_t size)
{
    size_t step = connection->step;
    bool ends_message = step > 0 && (step + 1 == first_message_end || step + 1 == step_count());
    size_t at = 0;
    uint8_t code = 0;
    do {
        if (size - at <= LENGTH_SIZE || read_32(data + at) > size - at - LENGTH_SIZE)
            return 0;
        code = data[at + LENGTH_SIZE];
        at += LENGTH_SIZE + read_32(data + at);
    } while (ends_message && code && strchr("hibmp", code));

    bool expected = step == 0 ? code == 'O' : code == 'c' || (ends_message && code == 'a');
    if (!expected || at != size || connection->unsent_size > 0)
        die("the filter answered step %zu with an unexpected '%c'", step, code);
    if (step == 0)
        negotiate(data + LENGTH_SIZE + 1, size - LENGTH_SIZE - 1);
    if (ends_message)
        end_message(connection, data, size);
    else
        send_step(connection, step + 1);
    return size;
}

const struct load_protocol milter_load = {prepare, open_session, receive};
