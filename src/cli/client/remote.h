/* Asks the daemon that --connect names, in the line protocol. */
#ifndef CLI_CLIENT_REMOTE_H
#define CLI_CLIENT_REMOTE_H

#include "cli/args.h"

struct remote_request {
    const char *verb; /* its parameters are the command's */
    /* NULL for a verb without a text. Otherwise it gives `size` bytes in all; *got is 0 at the end.
     */
    bool (*read)(void *arg, void *data, size_t capacity, size_t *got, struct fault *fault);
    uint64_t size;
    const char *payload_size; /* adds that parameter; or NULL */
    cbind_write_fn write;     /* NULL for a verb without output */
    void *arg;
};

/* Refuses options that need --connect without it, and those that the daemon decides with it. */
bool remote_check_options(const struct command *command, struct fault *fault);

/*
 * Connects, shows the token if there is one, and asks. Returns the result, a new reference to an
 * object whose contents are foreign. A refusal is NULL, with the daemon's code and message.
 */
json_t *remote_ask(const struct command *command, const struct remote_request *request,
                   struct fault *fault);

#endif
