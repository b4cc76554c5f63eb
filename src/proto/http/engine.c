#include "proto/http/engine.h"

#include <event2/bufferevent.h>
#include <event2/http_struct.h>
#include <event2/listener.h>
#include <netinet/in.h>

#include "util/log.h"

#define NO_DESCRIPTOR (-1)
#define KNOWN_METHODS                                                                              \
    (EVHTTP_REQ_GET | EVHTTP_REQ_HEAD | EVHTTP_REQ_POST | EVHTTP_REQ_PUT | EVHTTP_REQ_DELETE |     \
     EVHTTP_REQ_OPTIONS | EVHTTP_REQ_TRACE | EVHTTP_REQ_PATCH)

/*
 * evhttp takes connections only through the callback that it gives to a listener, and libevent has
 * a setter for that but no getter. So this repeats how its struct evconnlistener starts;
 * hand_over proves the layout with known values before it relies on it.
 */
struct listener_start {
    const void *operations;
    void *lock;
    evconnlistener_cb accept;
    evconnlistener_errorcb error;
    void *arg;
};

static void probe(struct evconnlistener *listener, evutil_socket_t fd, struct sockaddr *peer,
                  int peer_size, void *arg)
{
    (void)listener, (void)fd, (void)peer, (void)peer_size, (void)arg;
}

/* Gives the server its one connection. */
static bool hand_over(struct evhttp *server, struct event_base *base)
{
    struct evconnlistener *listener =
        evconnlistener_new(base, probe, server, LEV_OPT_DISABLED, 0, NO_DESCRIPTOR);
    if (!listener)
        return false;
    const struct listener_start *start = (const void *)listener;
    struct evhttp_bound_socket *bound = NULL;
    if (start->accept == probe && start->arg == server)
        bound = evhttp_bind_listener(server, listener);
    else
        log_event(LOG_LEVEL_ERROR, "http", "error", "this version of libevent is not supported",
                  "libevent", event_get_version(), NULL);
    if (!bound) {
        evconnlistener_free(listener);
        return false;
    }
    struct sockaddr_in nobody = {.sin_family = AF_INET};
    start->accept(listener, NO_DESCRIPTOR, (struct sockaddr *)&nobody, sizeof nobody, start->arg);
    evhttp_del_accept_socket(server, bound);
    return true;
}

/* evhttp frees the stream with its connection, whenever it likes, so it gets a reference. */
static struct bufferevent *lend_stream(struct event_base *base, void *arg)
{
    struct engine *engine = arg;
    (void)base;
    bufferevent_incref(engine->stream);
    return engine->stream;
}

static bool is_connected(const struct engine *engine)
{
    void *connection = NULL;
    if (engine->stream)
        bufferevent_getcb(engine->stream, NULL, NULL, NULL, &connection);
    return connection != NULL;
}

static void take_message(struct evhttp_request *message, void *arg)
{
    struct engine *engine = arg;
    /* Else a target with a host in it would have evhttp drop our Connection field. */
    message->flags &= ~EVHTTP_PROXY_REQUEST;
    engine->message = message;
}

static bool start_engine(struct engine *engine, struct event_base *base)
{
    engine_stop(engine);
    engine->server = evhttp_new(base);
    engine->stream = bufferevent_socket_new(base, NO_DESCRIPTOR, 0);
    if (!engine->server || !engine->stream)
        return false;
    evhttp_set_allowed_methods(engine->server, KNOWN_METHODS);
    evhttp_set_bevcb(engine->server, lend_stream, engine);
    evhttp_set_gencb(engine->server, take_message, engine);
    if (!hand_over(engine->server, base))
        return false;
    /* A socket's bufferevent keeps these ends to itself. */
    evbuffer_unfreeze(bufferevent_get_input(engine->stream), 0);
    evbuffer_unfreeze(bufferevent_get_output(engine->stream), 1);
    return is_connected(engine);
}

bool engine_parse(struct engine *engine, struct event_base *base, const void *head, size_t size,
                  struct fault *fault)
{
    if ((!is_connected(engine) && !start_engine(engine, base)) ||
        evbuffer_add(bufferevent_get_input(engine->stream), head, size) != 0)
        return fault_no_memory(fault);
    bufferevent_trigger(engine->stream, EV_READ, 0);
    if (engine->message)
        return true;
    /* evhttp has written a refusal in HTML, which goes with it. */
    engine_stop(engine);
    return fault_set(fault, FAULT_BAD_REQUEST, "the method or the path is not understood");
}

bool engine_reply(struct engine *engine, int status, const char *phrase, struct evbuffer *output)
{
    struct evbuffer *head = bufferevent_get_output(engine->stream);
    evhttp_send_reply(engine->message, status, phrase, NULL);
    engine->message = NULL;
    bool moved = evbuffer_get_length(head) > 0 && evbuffer_add_buffer(output, head) == 0;
    /* Told that all is written, evhttp frees the message and waits for the next. */
    bufferevent_trigger(engine->stream, EV_WRITE, 0);
    return moved;
}

void engine_stop(struct engine *engine)
{
    if (engine->server)
        evhttp_free(engine->server);
    if (engine->stream)
        bufferevent_free(engine->stream);
    *engine = (struct engine){0};
}
