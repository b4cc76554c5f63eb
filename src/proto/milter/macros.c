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

void macros_take(struct macros *envelope, struct packet macros)
{
    if (macros.size == 0)
        return;
    uint8_t stage = *macros.data++;
    macros.size--;
    if (stage == SMFIC_CONNECT)
        macros_end_connection(envelope);
    if (stage == SMFIC_MAIL) {
        macros_end_message(envelope);
        envelope->announces_mail = true;
    }
    const char *name;
    const char *value;
    size_t name_size;
    size_t size;
    while ((name = packet_take_string(&macros, &name_size)) &&
           (value = packet_take_string(&macros, &size))) {
        drop_braces(&name, &name_size);
        if (words_equal(name, name_size, "i"))
            store(envelope->queue_id, sizeof envelope->queue_id, value, size);
        else if (words_equal(name, name_size, "auth_authen"))
            store(envelope->login, sizeof envelope->login, value, size);
        else if (words_equal(name, name_size, "daemon_name"))
            store(envelope->daemon_name, sizeof envelope->daemon_name, value, size);
    }
}

void macros_begin_message(struct macros *envelope)
{
    if (!envelope->announces_mail)
        macros_end_message(envelope);
    envelope->announces_mail = false;
}

void macros_end_message(struct macros *envelope)
{
    envelope->login[0] = '\0';
    envelope->queue_id[0] = '\0';
    envelope->announces_mail = false;
}

void macros_end_connection(struct macros *envelope)
{
    macros_end_message(envelope);
    envelope->daemon_name[0] = '\0';
}
