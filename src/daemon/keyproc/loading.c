#include "daemon/keyproc/loading.h"

#include <errno.h>
#include <poll.h>
#include <string.h>
#include <unistd.h>

#include "daemon/keyproc/wire.h"
#include "util/clock.h"

struct packet {
    size_t size; /* of the payload */
    struct {
        uint8_t type; /* 0 if the key process has gone */
        uint8_t payload[CONTROL_PAYLOAD_MAX];
    } bytes;
};

static void relay_log_line(const struct packet *packet)
{
    struct log_line line;
    const uint8_t *payload = packet->bytes.payload;
    if (packet->size == 0 || payload[0] > LOG_LEVEL_ERROR)
        return;
    log_begin(&line, (enum log_level)payload[0], NULL);
    line.size = smaller(packet->size - 1, sizeof line.text);
    memcpy(line.text, payload + 1, line.size);
    log_end(&line);
}

/* False if none is there yet. Log lines are dealt with. */
static bool receive_packet(int control, struct packet *packet)
{
    ssize_t got = recv(control, &packet->bytes, sizeof packet->bytes, MSG_DONTWAIT);
    if (got < 0 && (errno == EAGAIN || errno == EINTR))
        return false;
    packet->size = got > 0 ? (size_t)got - 1 : 0;
    if (got <= 0)
        packet->bytes.type = 0;
    if (packet->bytes.type == CONTROL_LOG)
        relay_log_line(packet);
    return true;
}

bool loading_start(struct loading *loading, struct monitor *monitor, struct fault *fault)
{
    *loading = (struct loading){.control = monitor_start_key_process(monitor, fault),
                                .snapshot.replaying = true};
    return loading->control >= 0;
}

static struct config *replay(struct loading *loading, const char *path, struct fault *fault)
{
    /* The key process has logged the warnings. */
    log_mute_thread(true);
    struct config *config = config_load(path, &loading->snapshot, fault);
    log_mute_thread(false);
    if (config && config->signing_keys.count > 0) {
        config->key_process = loading->control;
        loading->control = -1;
    }
    return config;
}

/* True if the packet ends the load. */
static bool take_packet(struct loading *loading, struct packet *packet, const char *path,
                        struct config **config, struct fault *fault)
{
    uint8_t *payload = packet->bytes.payload;
    switch (packet->bytes.type) {
    case CONTROL_LOG:
        return false;
    case CONTROL_SNAPSHOT: {
        bool kept =
            snapshot_append(&loading->snapshot, payload, packet->size) || fault_no_memory(fault);
        explicit_bzero(payload, packet->size);
        return !kept;
    }
    case CONTROL_READY:
        *config = replay(loading, path, fault);
        return true;
    case CONTROL_FAILED:
        fault_set(fault, FAULT_BAD_REQUEST, "%.*s", (int)packet->size, (char *)payload);
        return true;
    default:
        fault_set(fault, FAULT_INTERNAL, "%s: the key process died while it loaded this", path);
        return true;
    }
}

bool loading_continue(struct loading *loading, const char *path, int wait_ms,
                      struct config **config, struct fault *fault)
{
    uint64_t start = clock_ms();
    struct packet packet;
    *config = NULL;
    for (;;) {
        while (receive_packet(loading->control, &packet)) {
            if (take_packet(loading, &packet, path, config, fault))
                return true;
        }
        int left = wait_ms < 0 ? -1 : wait_ms - (int)(clock_ms() - start);
        if (wait_ms >= 0 && left <= 0)
            return false;
        poll(&(struct pollfd){loading->control, POLLIN, 0}, 1, left);
    }
}

void loading_end(struct loading *loading)
{
    if (loading->control >= 0)
        close(loading->control);
    loading->control = -1;
    buffer_wipe(&loading->snapshot.bytes);
}

bool loading_relay_log(int control)
{
    struct packet packet;
    return !receive_packet(control, &packet) || packet.bytes.type != 0;
}
