/* The load generator: one thread that keeps connections busy. Any fault ends the program. */
#ifndef BENCH_LOAD_H
#define BENCH_LOAD_H

#include "util/address.h"
#include "util/buffer.h"

#define PIPELINE_MAX 256

struct connection {
    int fd;
    bool awaits_room;
    const uint8_t *unsent;
    size_t unsent_size;
    struct buffer input;
    size_t step;                   /* the protocol's own */
    int64_t started[PIPELINE_MAX]; /* of each open request, in nanoseconds */
    size_t begun;
    size_t ended;
};

struct job {
    struct buffer request; /* a whole line request, or a message with CR LF line ends */
    size_t pipeline;
    bool reconnect;
    bool incoming; /* mail without a SASL login */
};

struct load_protocol {
    void (*prepare)(const struct job *job);
    /* Sets `unsent` on a new connection. */
    void (*open)(struct connection *connection);
    /* Takes whole replies, may set `unsent`, and returns how many bytes it used. */
    size_t (*receive)(struct connection *connection, const uint8_t *data, size_t size);
};

extern const struct load_protocol line_load;
extern const struct load_protocol milter_load;

_Noreturn void die(const char *format, ...) PRINTF_LIKE(1, 2);
void append(struct buffer *buffer, const void *data, size_t size);

/* Starts a request's clock. False once the run is over. */
bool load_begin_request(struct connection *connection);
/* Stops the oldest request's clock, and checks its reply. */
void load_end_request(struct connection *connection, const uint8_t *reply, size_t size);
/* Sends the last words, and opens a new connection in this one's place if the run goes on. */
void load_reconnect(struct connection *connection, const void *last_words, size_t size);

#endif
