/*
 * What the serving process and the key process say to each other. Both are one program, so numbers
 * are in the machine's order. Only the key process must distrust what it reads.
 */
#ifndef DAEMON_KEYPROC_WIRE_H
#define DAEMON_KEYPROC_WIRE_H

#include <sys/types.h>

#include "daemon/config/config.h"

/*
 * The control socket keeps packets apart. From the key process, a packet's first byte is one of
 * these. The other way, each packet is one byte that carries a new link's descriptor.
 */
enum control_type {
    CONTROL_LOG = 1,  /* the level in one byte, then a log line */
    CONTROL_SNAPSHOT, /* the next piece of the snapshot */
    CONTROL_READY,    /* the snapshot is whole, and links are taken */
    CONTROL_FAILED    /* the message of a fault; the process ends */
};

#define CONTROL_PAYLOAD_MAX (16 * KIB)

/* Sends one byte and, unless it is -1, a descriptor. It never waits. */
bool wire_send_descriptor(int socket, uint8_t byte, int fd);
/* Returns what recv(2) does. *fd is the caller's to close, or -1 if none came. */
ssize_t wire_receive_descriptor(int socket, uint8_t *byte, int *fd);

/* A link is a stream between one worker and one thread of the key process. */

/* The Sig_structure follows. */
struct sign_request {
    uint32_t id;
    uint32_t key; /* its index in the key table */
    uint32_t size;
};

/*
 * A signature follows if `code` is FAULT_NONE, else the fault's message. Each request is answered
 * in turn. If that is with SIGN_QUEUED, a second answer comes whenever the token is done.
 */
struct sign_answer {
    uint32_t id;
    uint16_t code;
    uint16_t size;
};

#define SIGN_QUEUED FAULT_CODE_COUNT
#define SIGN_ANSWER_MAX (sizeof(struct sign_answer) + CBIND_RAW_SIGNATURE_MAX)
/* How long a token may take over a request, and the key process over its next answer. */
#define SIGN_WAIT_SECONDS 10

/* The longest Sig_structure. Only a request's parameters can make one longer than a KiB. */
static inline size_t sign_input_max(const struct config *config)
{
    return config->limits.line + 64 * KIB;
}

#endif
