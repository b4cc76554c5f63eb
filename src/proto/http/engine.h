/*
 * One connection's evhttp, on a bufferevent without a descriptor: heads go in and come out as
 * bytes, and the daemon moves them. A zeroed engine is ready, and starts evhttp when first used.
 */
#ifndef PROTO_HTTP_ENGINE_H
#define PROTO_HTTP_ENGINE_H

#include <event2/buffer.h>
#include <event2/http.h>

#include "util/fault.h"

struct engine {
    struct evhttp *server;
    struct bufferevent *stream;
    struct evhttp_request *message; /* from engine_parse until engine_reply */
};

/* Reads a whole head that announces no body into `message`. */
bool engine_parse(struct engine *engine, struct event_base *base, const void *head, size_t size,
                  struct fault *fault);
/* Appends the head of the reply to `message`, and frees that. False when out of memory. */
bool engine_reply(struct engine *engine, int status, const char *phrase, struct evbuffer *output);
/* Frees everything, an unanswered message too. The engine can be used again. */
void engine_stop(struct engine *engine);

#endif
