/*
 * The key process loads the configuration, and writes down all that it took from outside and that
 * the serving process may know: a snapshot. The serving process, which can open none of those
 * files, runs the same code on the snapshot. So whatever reads a file or looks up a name during a
 * load must do so only unless loader_replays, and then pass its result through loader_share.
 */
#ifndef DAEMON_CONFIG_SNAPSHOT_H
#define DAEMON_CONFIG_SNAPSHOT_H

#include "daemon/config/schema.h"
#include "util/buffer.h"

/* It holds TLS keys: wipe `bytes` after use. */
struct snapshot {
    struct buffer bytes;
    bool replaying;
    size_t replayed;
};

/* Leaves no copy behind as it grows. False when out of memory. */
bool snapshot_append(struct snapshot *snapshot, const void *data, size_t size);

bool loader_replays(const struct loader *loader);
/* Writes the value down or, in a replay, fills it in. These set the fault on failure. */
bool loader_share(struct loader *loader, void *value, size_t size);
/* Likewise. A replay fills the empty buffer, and puts a NUL behind the text. */
bool loader_share_text(struct loader *loader, struct buffer *text);

#endif
