/* The `listeners` list. */
#include <stdlib.h>
#include <string.h>

#include "daemon/config/parts.h"

#define DEFAULT_PERMISSIONS 0660

const char *const protocol_names[PROTOCOL_COUNT + 1] = {"line", "http", "milter", NULL};

static const char *exposure_problem(const struct listener_config *listener,
                                    const struct address *bound)
{
    if (bound->any.sa_family == AF_UNIX) {
        if (listener->tls.context)
            return "\"tls\" is for TCP, and this is a Unix socket";
        return listener->networks ? "\"networks\" is for TCP, and this is a Unix socket" : NULL;
    }
    if (listener->sign && listener->protocol == PROTOCOL_HTTP)
        return "sign = true is refused for HTTP on TCP, since any web page can reach even "
               "loopback; use a Unix socket, or a \"clients\" entry with a token";
    if (listener->sign && !address_is_local(bound))
        return "sign = true is refused on TCP beyond loopback; use a Unix socket, loopback, or a "
               "\"clients\" entry";
    if (listener->protocol == PROTOCOL_MILTER && !listener->networks)
        return "a milter on TCP needs the MTA's addresses, since its peer can claim any login: "
               "networks = [ \"127.0.0.1\" ]";
    return NULL;
}

bool listener_check_exposure(const struct listener_config *listener, const struct address *bound,
                             struct fault *fault)
{
    const char *problem = exposure_problem(listener, bound);
    if (!problem)
        return true;
    char text[ADDRESS_TEXT_MAX];
    address_format(bound, text);
    return fault_set(fault, FAULT_FORBIDDEN, "%s: %s", text, problem);
}

static bool finish_address(struct loader *loader, const config_setting_t *where,
                           struct listener_config *listener)
{
    struct address_parts parts;
    bool ok = address_split(listener->address, &parts, loader->fault);
    if (ok && parts.kind == ADDRESS_SYSTEMD) {
        listener->inherited_name = parts.name;
    } else if (ok && parts.kind == ADDRESS_TCP) {
        ok = address_from_host(parts.host, parts.port, &listener->endpoint, loader->fault);
    } else if (ok) {
        const char *path = loader_path(loader, parts.name);
        ok = path && address_from_path(path, &listener->endpoint, loader->fault);
    }
    if (!ok)
        return loader_blame(loader, where, "address");
    if (listener->optional && !listener->inherited_name)
        return loader_fail(loader, where, "optional", "\"optional\" is for systemd: addresses");
    const struct config *config = loader->root;
    for (const struct listener_config *other = config->listeners.items; other < listener; other++) {
        if (strcmp(other->address, listener->address) == 0)
            return loader_fail(loader, where, "address", "line %u listens on %s already",
                               other->line, listener->address);
    }
    return true;
}

static bool finish_ownership(struct loader *loader, const config_setting_t *where,
                             struct listener_config *listener)
{
    if (listener->endpoint.any.sa_family != AF_UNIX &&
        (listener->mode || listener->owner || listener->group))
        return loader_fail(loader, where, NULL,
                           "\"mode\", \"owner\" and \"group\" are for unix: addresses");
    listener->permissions = DEFAULT_PERMISSIONS;
    if (listener->mode) {
        unsigned long mode = strtoul(listener->mode, NULL, 8);
        if (listener->mode[strspn(listener->mode, "01234567")] || mode > 0777)
            return loader_fail(loader, where, "mode", "\"mode\" must be octal, such as \"0660\"");
        listener->permissions = (mode_t)mode;
    }
    listener->gid = (gid_t)-1;
    return find_user(loader, where, "owner", listener->owner, &listener->uid, NULL) &&
           find_group(loader, where, listener->group, &listener->gid);
}

static bool finish_listener(struct loader *loader, const config_setting_t *where, void *target)
{
    struct listener_config *listener = target;
    bool is_milter = listener->protocol == PROTOCOL_MILTER;
    listener->line = config_setting_source_line(where);
    listener->signers.all = !listener->signers.names.items;
    if (!listener->signers.all && !listener->sign && !is_milter)
        return loader_fail(loader, where, "signers", "a listener's \"signers\" needs sign = true");
    if (listener->mail && !listener->sign)
        return loader_fail(loader, where, "mail", "a listener's \"mail\" needs sign = true");
    if (is_milter && listener->tls.context)
        return loader_fail(loader, where, "tls", "the milter protocol has no TLS");
    if (!finish_address(loader, where, listener) || !finish_ownership(loader, where, listener) ||
        !parse_networks(loader, where, "networks", &listener->network_texts, &listener->networks) ||
        !finish_signers(loader, where, &listener->signers))
        return false;
    return listener->inherited_name ||
           listener_check_exposure(listener, &listener->endpoint, loader->fault) ||
           loader_blame(loader, where, NULL);
}

#define AT(field) .offset = offsetof(struct listener_config, field)

static const struct setting listener_settings[] = {
    {"protocol", SETTING_CHOICE, AT(protocol), .required = true, .choices = protocol_names},
    {"address", SETTING_STRING, AT(address), .required = true},
    {"optional", SETTING_BOOL, AT(optional)},
    {"mode", SETTING_STRING, AT(mode)},
    {"owner", SETTING_STRING, AT(owner)},
    {"group", SETTING_STRING, AT(group)},
    {"networks", SETTING_STRINGS, AT(network_texts)},
    {"sign", SETTING_BOOL, AT(sign)},
    {"mail", SETTING_BOOL, AT(mail)},
    {"signers", SETTING_STRINGS, AT(signers.names)},
    {"allow_plain_tokens", SETTING_BOOL, AT(allow_plain_tokens)},
    {"tls", SETTING_GROUP, AT(tls), .group = &tls_group},
    {0},
};

const struct section listener_group = {listener_settings, sizeof(struct listener_config),
                                       finish_listener};
