#include "daemon/keyproc/key_process.h"

#include <errno.h>
#include <malloc.h>
#include <signal.h>
#include <string.h>
#include <sys/prctl.h>
#include <unistd.h>

#include "daemon/keyproc/signer.h"
#include "daemon/keyproc/wire.h"
#include "daemon/sandbox.h"
#include "daemon/scheduling.h"

static int control_socket;
/* Once it signs, a log line that finds no room is dropped: nothing may hold up a signature. */
static atomic_int log_flags;

static bool send_packet(cbind_bytes head, const void *data, size_t size, int flags)
{
    struct iovec parts[] = {{(void *)head.data, head.size}, {(void *)data, size}};
    struct msghdr message = {.msg_iov = parts, .msg_iovlen = COUNT_OF(parts)};
    ssize_t sent;
    do
        sent = sendmsg(control_socket, &message, MSG_NOSIGNAL | flags);
    while (sent < 0 && errno == EINTR);
    return sent >= 0;
}

static bool send_control(enum control_type type, const void *data, size_t size)
{
    return send_packet((cbind_bytes){&(uint8_t){(uint8_t)type}, 1}, data, size, 0);
}

static void send_log_line(const struct log_line *line)
{
    uint8_t head[] = {CONTROL_LOG, (uint8_t)line->level};
    send_packet((cbind_bytes){head, sizeof head}, line->text, line->size, log_flags);
}

static bool send_snapshot(const struct buffer *bytes)
{
    for (size_t at = 0; at < bytes->size; at += CONTROL_PAYLOAD_MAX) {
        if (!send_control(CONTROL_SNAPSHOT, bytes->data + at,
                          smaller(bytes->size - at, CONTROL_PAYLOAD_MAX)))
            return false;
    }
    return send_control(CONTROL_READY, NULL, 0);
}

/* A change of user clears this, so it is done before and after. */
static bool die_with_monitor(pid_t monitor, struct fault *fault)
{
    return (prctl(PR_SET_PDEATHSIG, SIGKILL, 0, 0, 0) == 0 && getppid() == monitor) ||
           fault_set(fault, FAULT_INTERNAL, "the monitor process has gone");
}

/* Keeps the signing keys, and nothing else of the configuration. */
static struct signer *load_and_confine(const char *path, const struct account *account,
                                       struct snapshot *snapshot, struct key_table *keys,
                                       struct fault *fault)
{
    pid_t monitor = getppid();
    struct config *config =
        die_with_monitor(monitor, fault) ? config_load(path, snapshot, fault) : NULL;
    if (!config)
        return NULL;
    scheduling_set_policy(config);
    struct account configured = account_of(config);
    size_t input_max = sign_input_max(config);
    *keys = config->signing_keys;
    config->signing_keys = (struct key_table){0};
    config_unref(config);
    if (!privileges_drop(account ? account : &configured, fault) ||
        !die_with_monitor(monitor, fault))
        return NULL;
    /* A token's module may need any file, socket or program. */
    if (!keys->has_token)
        sandbox_enter(SANDBOX_KEYS);
    struct signer *signer = signer_new(keys, input_max);
    if (!signer)
        fault_set(fault, FAULT_INTERNAL, "cannot start the key process: %s", strerror(errno));
    return signer;
}

static void take_links(struct signer *signer)
{
    uint8_t byte;
    int fd;
    while (wire_receive_descriptor(control_socket, &byte, &fd) > 0) {
        if (fd >= 0)
            signer_add_link(signer, fd);
    }
}

void key_process_run(int control, const char *path, const struct account *account)
{
    control_socket = control;
    prctl(PR_SET_NAME, "cbindd-keys", 0, 0, 0);
    log_divert(send_log_line);
    struct snapshot snapshot = {0};
    struct key_table keys = {0};
    struct fault fault;
    struct signer *signer = load_and_confine(path, account, &snapshot, &keys, &fault);
    log_flags = MSG_DONTWAIT;
    if (!signer)
        send_control(CONTROL_FAILED, fault.message, strlen(fault.message));
    bool ready = signer && send_snapshot(&snapshot.bytes);
    buffer_wipe(&snapshot.bytes);
    malloc_trim(0);
    if (ready)
        take_links(signer);
    signer_free(signer);
    key_table_release(&keys);
}
