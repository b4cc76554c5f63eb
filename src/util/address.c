#include "util/address.h"

#include <arpa/inet.h>
#include <stdio.h>
#include <string.h>

#include "util/words.h"

#define MAPPED_PREFIX_BITS 96

static const char *skip_prefix(const char *text, const char *prefix)
{
    return strncmp(text, prefix, strlen(prefix)) == 0 ? text + strlen(prefix) : NULL;
}

static bool split_host_and_port(const char *text, struct address_parts *parts, struct fault *fault)
{
    const char *colon = strrchr(text, ':');
    uint64_t port = 0;
    if (!colon || !words_to_number(colon + 1, strlen(colon + 1), &port) || port == 0 ||
        port > UINT16_MAX)
        return fault_set(fault, FAULT_BAD_REQUEST,
                         "\"tcp:%s\" needs a port from 1 to 65535, as in tcp:127.0.0.1:8470", text);
    const char *host = text;
    size_t size = (size_t)(colon - text);
    if (size >= 2 && host[0] == '[' && host[size - 1] == ']') {
        host++;
        size -= 2;
    } else if (memchr(host, ':', size)) {
        return fault_set(fault, FAULT_BAD_REQUEST,
                         "\"tcp:%s\": put an IPv6 address in brackets, as in tcp:[::1]:8470", text);
    }
    if (size == 0 || size >= sizeof parts->host)
        return fault_set(fault, FAULT_BAD_REQUEST,
                         "\"tcp:%s\" needs a host of 1 to 255 bytes, as in tcp:127.0.0.1:8470",
                         text);
    memcpy(parts->host, host, size);
    parts->port = (uint16_t)port;
    return true;
}

bool address_split(const char *text, struct address_parts *parts, struct fault *fault)
{
    *parts = (struct address_parts){.kind = ADDRESS_TCP};
    const char *rest = skip_prefix(text, "tcp:");
    if (rest)
        return split_host_and_port(rest, parts, fault);
    parts->name = skip_prefix(text, "unix:");
    parts->kind = parts->name ? ADDRESS_UNIX : ADDRESS_SYSTEMD;
    if (!parts->name)
        parts->name = skip_prefix(text, "systemd:");
    if (parts->name && *parts->name)
        return true;
    return fault_set(fault, FAULT_BAD_REQUEST,
                     "\"%s\" is not an address; write unix:PATH, tcp:HOST:PORT or systemd:NAME",
                     text);
}

bool address_from_path(const char *path, struct address *address, struct fault *fault)
{
    memset(address, 0, sizeof *address);
    size_t size = strlen(path);
    if (size >= sizeof address->local.sun_path)
        return fault_set(fault, FAULT_BAD_REQUEST,
                         "%s: a socket's path holds at most %zu bytes, and this one has %zu", path,
                         sizeof address->local.sun_path - 1, size);
    address->local.sun_family = AF_UNIX;
    memcpy(address->local.sun_path, path, size);
    address->size = sizeof address->local;
    return true;
}

bool address_from_host(const char *host, uint16_t port, struct address *address,
                       struct fault *fault)
{
    memset(address, 0, sizeof *address);
    if (strcmp(host, "localhost") == 0)
        host = "127.0.0.1";
    if (inet_pton(AF_INET, host, &address->v4.sin_addr) == 1) {
        address->v4.sin_family = AF_INET;
        address->v4.sin_port = htons(port);
        address->size = sizeof address->v4;
    } else if (inet_pton(AF_INET6, host, &address->v6.sin6_addr) == 1) {
        address->v6.sin6_family = AF_INET6;
        address->v6.sin6_port = htons(port);
        address->size = sizeof address->v6;
    } else {
        return fault_set(fault, FAULT_BAD_REQUEST, "\"%s\" is not a numeric IPv4 or IPv6 address",
                         host);
    }
    return true;
}

static struct in6_addr as_v6(const struct address *address)
{
    if (address->any.sa_family == AF_INET6)
        return address->v6.sin6_addr;
    struct in6_addr mapped = {.s6_addr = {[10] = 0xFF, [11] = 0xFF}};
    memcpy(&mapped.s6_addr[12], &address->v4.sin_addr, sizeof address->v4.sin_addr);
    return mapped;
}

static bool is_internet(const struct address *address)
{
    return address->any.sa_family == AF_INET || address->any.sa_family == AF_INET6;
}

bool address_is_local(const struct address *address)
{
    if (!is_internet(address))
        return address->any.sa_family == AF_UNIX;
    struct in6_addr ip = as_v6(address);
    return IN6_IS_ADDR_LOOPBACK(&ip) || (IN6_IS_ADDR_V4MAPPED(&ip) && ip.s6_addr[12] == 127);
}

void address_format(const struct address *address, char text[ADDRESS_TEXT_MAX])
{
    char host[INET6_ADDRSTRLEN];
    if (address->any.sa_family == AF_INET) {
        inet_ntop(AF_INET, &address->v4.sin_addr, host, sizeof host);
        snprintf(text, ADDRESS_TEXT_MAX, "tcp:%s:%u", host, ntohs(address->v4.sin_port));
    } else if (address->any.sa_family == AF_INET6) {
        inet_ntop(AF_INET6, &address->v6.sin6_addr, host, sizeof host);
        snprintf(text, ADDRESS_TEXT_MAX, "tcp:[%s]:%u", host, ntohs(address->v6.sin6_port));
    } else {
        snprintf(text, ADDRESS_TEXT_MAX, "unix:%.*s", (int)sizeof address->local.sun_path,
                 address->local.sun_path);
    }
}

bool network_parse(const char *text, struct network *network, struct fault *fault)
{
    char host[INET6_ADDRSTRLEN] = "";
    size_t size = strcspn(text, "/");
    struct address address;
    if (size < sizeof host)
        memcpy(host, text, size);
    if (address_from_host(host, 0, &address, fault)) {
        unsigned skipped = address.any.sa_family == AF_INET ? MAPPED_PREFIX_BITS : 0;
        uint64_t bits = 128 - skipped;
        if ((!text[size] || words_to_number(text + size + 1, strlen(text + size + 1), &bits)) &&
            bits <= 128 - skipped) {
            *network = (struct network){as_v6(&address), (unsigned)bits + skipped};
            return true;
        }
    }
    return fault_set(fault, FAULT_BAD_REQUEST,
                     "\"%s\" is not a network such as 192.0.2.0/24 or 2001:db8::/32", text);
}

bool network_contains(const struct network *network, const struct address *address)
{
    if (!is_internet(address))
        return false;
    struct in6_addr ip = as_v6(address);
    unsigned whole = network->bits / 8;
    unsigned rest = network->bits % 8;
    return memcmp(&ip, &network->base, whole) == 0 &&
           (rest == 0 || (ip.s6_addr[whole] ^ network->base.s6_addr[whole]) >> (8 - rest) == 0);
}
