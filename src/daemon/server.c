#include "daemon/server.h"

void server_publish(struct server *server, struct config *config)
{
    if (config) {
        server->budget.limit = config->limits.memory;
        log_configure(config->log.level, config->log.target, config->log.facility);
    }
    pthread_mutex_lock(&server->lock);
    struct config *old = atomic_exchange(&server->config, config);
    pthread_mutex_unlock(&server->lock);
    config_unref(old);
}

struct config *server_acquire(struct server *server)
{
    pthread_mutex_lock(&server->lock);
    struct config *config = config_ref(server->config);
    pthread_mutex_unlock(&server->lock);
    return config;
}
