#include "keys/dns/resolv_conf.h"

#include <pthread.h>
#include <stdlib.h>
#include <string.h>

static pthread_mutex_t lock = PTHREAD_MUTEX_INITIALIZER;
static struct resolver_options current;

void resolv_conf_use(FILE *file)
{
    static const char separators[] = " \t\r\n,";
    struct resolver_options found = {0};
    char *line = NULL;
    for (size_t capacity = 0; getline(&line, &capacity, file) > 0;) {
        char *rest;
        line[strcspn(line, "#;")] = 0;
        const char *word = strtok_r(line, separators, &rest);
        if (!word || strcmp(word, "nameserver") != 0)
            continue;
        /* As in the C library, an address that cannot be read is passed over. */
        struct fault unwanted;
        while ((word = strtok_r(NULL, separators, &rest)))
            resolver_options_add_server(&found, word, &unwanted);
    }
    free(line);
    pthread_mutex_lock(&lock);
    current = found;
    pthread_mutex_unlock(&lock);
}

void resolv_conf_fill(struct resolver_options *options)
{
    if (options->server_count > 0)
        return;
    pthread_mutex_lock(&lock);
    memcpy(options->servers, current.servers, sizeof options->servers);
    options->server_count = current.server_count;
    pthread_mutex_unlock(&lock);
}
