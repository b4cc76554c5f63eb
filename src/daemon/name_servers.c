#include "daemon/name_servers.h"

#include <unistd.h>

#include "daemon/events.h"
#include "keys/dns/resolv_conf.h"

#define CHECK_MS 1000

static bool is_same_file(const struct stat *a, const struct stat *b)
{
    return a->st_dev == b->st_dev && a->st_ino == b->st_ino && a->st_size == b->st_size &&
           a->st_ctim.tv_sec == b->st_ctim.tv_sec && a->st_ctim.tv_nsec == b->st_ctim.tv_nsec;
}

static void on_check(evutil_socket_t none, short what, void *arg)
{
    struct name_servers *servers = arg;
    struct stat now;
    (void)none;
    (void)what;
    if (stat(RESOLV_CONF, &now) != 0 || is_same_file(&now, &servers->seen))
        return;
    int fd = monitor_open_resolv_conf(servers->monitor);
    FILE *file = fd >= 0 ? fdopen(fd, "r") : NULL;
    if (file) {
        resolv_conf_use(file);
        fclose(file);
        servers->seen = now;
    } else if (fd >= 0) {
        close(fd);
    }
}

bool name_servers_follow(struct name_servers *servers, struct event_base *base,
                         const struct config *config)
{
    name_servers_release(servers);
    if (!config->dns.enable || config->dns.options.server_count > 0)
        return true;
    on_check(-1, 0, servers);
    servers->timer = event_new(base, -1, EV_PERSIST, on_check, servers);
    return start_timer(servers->timer, CHECK_MS);
}

void name_servers_release(struct name_servers *servers)
{
    free_event(servers->timer);
    servers->timer = NULL;
}
