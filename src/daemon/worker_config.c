#include "daemon/worker_config.h"

#include <stdlib.h>

bool generation_refresh(struct generation **current, struct server *server, struct event_base *base)
{
    if (*current && (*current)->config == server->config)
        return true;
    struct generation *next = calloc(1, sizeof *next);
    if (!next)
        return false;
    next->references = 1;
    next->serial = *current ? (*current)->serial + 1 : 1;
    next->config = server_acquire(server);
    next->crypto = cbind_context_new(NULL);
    const struct dns_config *dns = &next->config->dns;
    struct fault fault;
    if (dns->enable)
        next->resolver = resolver_new(base, &dns->options, &fault);
    if (!next->crypto || (dns->enable && !next->resolver)) {
        generation_unref(next);
        return false;
    }
    generation_unref(*current);
    *current = next;
    return true;
}

void generation_unref(struct generation *generation)
{
    if (!generation || --generation->references > 0)
        return;
    resolver_free(generation->resolver);
    cbind_context_free(generation->crypto);
    config_unref(generation->config);
    free(generation);
}
