#include "proto/milter/macros.h"

#include <string.h>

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
    macros->announces_mail = false;
}

void macros_end_connection(struct macros *macros)
{
    macros_end_message(macros);
    macros->daemon_name[0] = '\0';
}
