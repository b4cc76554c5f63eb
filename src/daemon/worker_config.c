#include "daemon/worker_config.h"

#include <stdlib.h>

bool worker_config_refresh(struct worker_config **current, struct server *server,
                           struct event_base *base)
{
    if (*current && (*current)->config == server->config)
        return true;
    struct worker_config *next = calloc(1, sizeof *next);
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
        worker_config_unref(next);
        return false;
    }
    worker_config_unref(*current);
    *current = next;
    return true;
}

void worker_config_unref(struct worker_config *worker_config)
{
    if (!worker_config || --worker_config->references > 0)
        return;
    resolver_free(worker_config->resolver);
    cbind_context_free(worker_config->crypto);
    config_unref(worker_config->config);
    free(worker_config);
}
