/* Socket addresses as the configuration and --connect spell them, and networks. */
#ifndef UTIL_ADDRESS_H
#define UTIL_ADDRESS_H

#include <netinet/in.h>
#include <sys/socket.h>
#include <sys/un.h>

#include "util/fault.h"

#define ADDRESS_TEXT_MAX 128

struct address {
    union {
        struct sockaddr any;
        struct sockaddr_un local;
        struct sockaddr_in v4;
        struct sockaddr_in6 v6;
    };
    socklen_t size;
};

enum address_kind { ADDRESS_UNIX, ADDRESS_TCP, ADDRESS_SYSTEMD };

struct address_parts {
    enum address_kind kind;
    const char *name; /* a path or a descriptor's name; points into the text */
    char host[256];   /* without brackets */
    uint16_t port;
};

/* Splits "unix:PATH", "tcp:HOST:PORT", "tcp:[IPV6]:PORT" or "systemd:NAME". */
bool address_split(const char *text, struct address_parts *parts, struct fault *fault);
bool address_from_path(const char *path, struct address *address, struct fault *fault);
/* Takes a numeric host, or "localhost" for 127.0.0.1. It never asks DNS. */
bool address_from_host(const char *host, uint16_t port, struct address *address,
                       struct fault *fault);

/* True for a Unix socket, 127.0.0.0/8 and ::1. */
bool address_is_local(const struct address *address);
/* Writes what address_split reads. */
void address_format(const struct address *address, char text[ADDRESS_TEXT_MAX]);

/* A CIDR prefix. IPv4 is stored as IPv4-mapped IPv6 (RFC 4291 section 2.5.5.2). */
struct network {
    struct in6_addr base;
    unsigned bits;
};

/* Reads "192.0.2.0/24", "2001:db8::/32" or a single address. */
bool network_parse(const char *text, struct network *network, struct fault *fault);
bool network_contains(const struct network *network, const struct address *address);

#endif
