#include "load.h"

#include <errno.h>
#include <fcntl.h>
#include <getopt.h>
#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/epoll.h>
#include <time.h>
#include <unistd.h>

#include "tally.h"
#include "util/words.h"

#define CONNECTIONS_MAX 256
#define READ_ROOM (256 * KIB)
#define SILENCE_MAX_MS 60000

static const char usage[] =
    "usage: bench-load [OPTION]... line|milter ADDRESS FILE\n"
    "Sends FILE, a whole line request or a mail message, over and over. Each connection\n"
    "sends it at least once.\n"
    "  --connections N   at once (1)\n"
    "  --pipeline N      open line requests on each (1)\n"
    "  --reconnect       a new milter connection for each message\n"
    "  --incoming        mail from a client that has not logged in\n"
    "  --milliseconds N  for how long (1000)\n"
    "  --write-size N    write in pieces of at most N bytes\n"
    "  --expect STRING   what every reply must hold\n"
    "  --replies FOLDER  save each distinct reply there";

static struct {
    const struct load_protocol *protocol;
    struct job job;
    struct address address;
    size_t connections;
    size_t milliseconds;
    size_t write_size;
    const char *expected;
    const char *replies;
} options = {.protocol = &line_load,
             .job.pipeline = 1,
             .connections = 1,
             .milliseconds = 1000,
             .write_size = SIZE_MAX,
             .expected = ""};

static int poller;
static int64_t deadline;
static size_t open_requests;

void die(const char *format, ...)
{
    va_list arguments;
    va_start(arguments, format);
    vfprintf(stderr, format, arguments);
    va_end(arguments);
    fputc('\n', stderr);
    exit(EXIT_FAILURE);
}

void append(struct buffer *buffer, const void *data, size_t size)
{
    if (!buffer_append(buffer, data, size))
        die("out of memory");
}

static int64_t now(void)
{
    struct timespec time;
    clock_gettime(CLOCK_MONOTONIC, &time);
    return (int64_t)time.tv_sec * 1000000000 + time.tv_nsec;
}

bool load_begin_request(struct connection *connection)
{
    int64_t time = now();
    if (time >= deadline && connection->begun > 0)
        return false;
    connection->started[connection->begun++ % PIPELINE_MAX] = time;
    open_requests++;
    return true;
}

void load_end_request(struct connection *connection, const uint8_t *reply, size_t size)
{
    if (connection->ended == connection->begun)
        die("a reply came that nobody asked for");
    int64_t started = connection->started[connection->ended++ % PIPELINE_MAX];
    open_requests--;
    tally_reply(reply, size, options.expected, now() - started);
}

static void watch(struct connection *connection, int change)
{
    struct epoll_event event = {.events = EPOLLIN | (connection->awaits_room ? EPOLLOUT : 0U),
                                .data.ptr = connection};
    if (epoll_ctl(poller, change, connection->fd, &event) != 0)
        die("epoll_ctl: %s", strerror(errno));
}

static void flush(struct connection *connection)
{
    while (connection->unsent_size > 0) {
        size_t size = smaller(connection->unsent_size, options.write_size);
        ssize_t sent = send(connection->fd, connection->unsent, size, MSG_DONTWAIT | MSG_NOSIGNAL);
        if (sent < 0 && errno != EAGAIN)
            die("cannot send: %s", strerror(errno));
        if (sent > 0) {
            connection->unsent += sent;
            connection->unsent_size -= (size_t)sent;
        }
        if (sent < (ssize_t)size)
            break;
    }
    if (connection->awaits_room != (connection->unsent_size > 0)) {
        connection->awaits_room = !connection->awaits_room;
        watch(connection, EPOLL_CTL_MOD);
    }
}

/* TCP keeps Nagle's algorithm, as it does under Postfix and Sendmail. */
static void open_connection(struct connection *connection)
{
    connection->fd = -1;
    connection->awaits_room = false;
    options.protocol->open(connection);
    if (connection->unsent_size == 0)
        return;
    connection->fd = socket(options.address.any.sa_family, SOCK_STREAM, 0);
    if (connection->fd < 0 ||
        connect(connection->fd, &options.address.any, options.address.size) != 0)
        die("cannot connect: %s", strerror(errno));
    watch(connection, EPOLL_CTL_ADD);
}

void load_reconnect(struct connection *connection, const void *last_words, size_t size)
{
    /* The server may have closed first, which loses nothing. */
    send(connection->fd, last_words, size, MSG_DONTWAIT | MSG_NOSIGNAL);
    close(connection->fd);
    open_connection(connection);
}

static void receive(struct connection *connection)
{
    struct buffer *input = &connection->input;
    if (!buffer_reserve(input, READ_ROOM))
        die("out of memory");
    ssize_t got = recv(connection->fd, input->data + input->size, input->capacity - input->size,
                       MSG_DONTWAIT);
    if (got < 0 && errno == EAGAIN)
        return;
    if (got <= 0)
        die("the server ended a connection: %s", got < 0 ? strerror(errno) : "end of file");
    input->size += (size_t)got;
    size_t used = options.protocol->receive(connection, input->data, input->size);
    input->size -= used;
    if (used > 0)
        memmove(input->data, input->data + used, input->size);
}

static void run(void)
{
    static struct connection connections[CONNECTIONS_MAX];
    for (size_t i = 0; i < options.connections; i++) {
        open_connection(&connections[i]);
        flush(&connections[i]);
    }
    while (open_requests > 0) {
        struct epoll_event events[CONNECTIONS_MAX];
        int count = epoll_wait(poller, events, CONNECTIONS_MAX, SILENCE_MAX_MS);
        if (count == 0)
            die("the server has been silent for %d ms", SILENCE_MAX_MS);
        if (count < 0 && errno != EINTR)
            die("epoll_wait: %s", strerror(errno));
        for (int i = 0; i < count; i++) {
            if (events[i].events & ~(uint32_t)EPOLLOUT)
                receive(events[i].data.ptr);
            flush(events[i].data.ptr);
        }
    }
}

static size_t number(const char *text, size_t least, size_t most)
{
    uint64_t value = 0;
    if (!words_to_number(text, strlen(text), &value) || value < least || value > most)
        die("\"%s\" is not a number from %zu to %zu", text, least, most);
    return (size_t)value;
}

static void read_options(int argc, char **argv)
{
    static const struct option known[] = {
        {"connections", required_argument, NULL, 'c'},
        {"pipeline", required_argument, NULL, 'p'},
        {"incoming", no_argument, NULL, 'i'},
        {"reconnect", no_argument, NULL, 'r'},
        {"milliseconds", required_argument, NULL, 'm'},
        {"write-size", required_argument, NULL, 'w'},
        {"expect", required_argument, NULL, 'e'},
        {"replies", required_argument, NULL, 'o'},
        {0},
    };
    for (int option; (option = getopt_long(argc, argv, "", known, NULL)) != -1;) {
        if (option == 'c')
            options.connections = number(optarg, 1, CONNECTIONS_MAX);
        else if (option == 'p')
            options.job.pipeline = number(optarg, 1, PIPELINE_MAX);
        else if (option == 'r')
            options.job.reconnect = true;
        else if (option == 'i')
            options.job.incoming = true;
        else if (option == 'm')
            options.milliseconds = number(optarg, 0, 3600000);
        else if (option == 'w')
            options.write_size = number(optarg, 1, SIZE_MAX);
        else if (option == 'e')
            options.expected = optarg;
        else if (option == 'o')
            options.replies = optarg;
        else
            die("%s", usage);
    }
}

static void read_address(const char *text)
{
    struct address_parts parts;
    struct fault fault;
    if (!address_split(text, &parts, &fault) ||
        !(parts.kind == ADDRESS_TCP
              ? address_from_host(parts.host, parts.port, &options.address, &fault)
              : address_from_path(parts.name, &options.address, &fault)))
        die("%s", fault.message);
}

static void read_request(const char *path)
{
    int fd = open(path, O_RDONLY);
    if (fd < 0)
        die("%s: %s", path, strerror(errno));
    uint8_t piece[64 * KIB];
    ssize_t got = 0;
    while ((got = read(fd, piece, sizeof piece)) > 0)
        append(&options.job.request, piece, (size_t)got);
    if (got < 0 || options.job.request.size == 0)
        die("%s is empty or cannot be read", path);
    close(fd);
}

int main(int argc, char **argv)
{
    read_options(argc, argv);
    char **operands = argv + optind;
    if (argc - optind != 3 ||
        (strcmp(operands[0], "line") != 0 && strcmp(operands[0], "milter") != 0))
        die("%s", usage);
    read_address(operands[1]);
    read_request(operands[2]);
    if (strcmp(operands[0], "milter") == 0)
        options.protocol = &milter_load;
    options.protocol->prepare(&options.job);
    poller = epoll_create1(0);
    if (poller < 0)
        die("epoll_create1: %s", strerror(errno));

    int64_t start = now();
    deadline = start + (int64_t)options.milliseconds * 1000000;
    run();
    tally_report(now() - start, options.replies);
    return EXIT_SUCCESS;
}
