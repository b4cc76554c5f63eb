#include "proto/milter/macros.h"

#include <string.h>
#include <strings.h>

#include "util/words.h"

/* Braces around a macro's name are optional. */
static void drop_braces(const char **name, size_t *size)
{
    if (*size >= 2 && (*name)[0] == '{' && (*name)[*size - 1] == '}') {
        *name += 1;
        *size -= 2;
    }
}

static void store(char *field, size_t capacity, const char *value, size_t size)
{
    if (size < capacity)
        memcpy(field, value, size + 1);
    else
        field[0] = '\0';
}

void macros_take(struct macros *macros, struct packet packet)
{
    if (packet.size == 0)
        return;
    uint8_t stage = *packet.data++;
    packet.size--;
    if (stage == SMFIC_CONNECT)
        macros_end_connection(macros);
    if (stage == SMFIC_MAIL) {
        macros_end_message(macros);
        macros->announces_mail = true;
    }
    const char *name;
    const char *value;
    size_t name_size;
    size_t size;
    while ((name = packet_take_string(&packet, &name_size)) &&
           (value = packet_take_string(&packet, &size))) {
        drop_braces(&name, &name_size);
        if (words_equal(name, name_size, "i"))
            store(macros->queue_id, sizeof macros->queue_id, value, size);
        else if (words_equal(name, name_size, "auth_authen"))
            store(macros->login, sizeof macros->login, value, size);
        else if (words_equal(name, name_size, "daemon_name"))
            store(macros->daemon_name, sizeof macros->daemon_name, value, size);
    }
}

/* An IPv6 address may have the tag of RFC 5321 section 4.1.3, and a zone (RFC 4007 section 11). */
static bool read_ip_address(const char *text, struct address *address)
{
    if (strncasecmp(text, "IPv6:", strlen("IPv6:")) == 0)
        text += strlen("IPv6:");
    char host[INET6_ADDRSTRLEN] = "";
    size_t size = strcspn(text, "%");
    if (size < sizeof host)
        memcpy(host, text, size);
    return address_from_host(host, 0, address, &(struct fault){0});
}

/* The data is a host name, a family's letter, a port of two bytes and an address. */
void macros_take_client(struct macros *macros, struct packet packet)
{
    size_t size;
    macros->client.size = 0;
    if (!packet_take_string(&packet, &size) || packet.size < 3 ||
        (packet.data[0] != SMFIA_INET && packet.data[0] != SMFIA_INET6))
        return;
    bool has_port = packet.data[1] != 0 || packet.data[2] != 0;
    packet.data += 3;
    packet.size -= 3;
    const char *text = packet_take_string(&packet, &size);
    struct address client;
    /* For mail from the sendmail command, Postfix makes up a client on loopback with port 0. */
    if (text && read_ip_address(text, &client) && (has_port || !address_is_local(&client)))
        macros->client = client;
}

void macros_begin_message(struct macros *macros)
{
    if (!macros->announces_mail)
        macros_end_message(macros);
    macros->announces_mail = false;
}

void macros_end_message(struct macros *macros)
{
    macros->login[0] = '\0';
    macros->queue_id[0] = '\0';
    macros->has_header_recipient = false;
    macros->announces_mail = false;
}

void macros_end_connection(struct macros *macros)
{
    macros_end_message(macros);
    macros->daemon_name[0] = '\0';
    macros->client.size = 0;
}
