#include "daemon/config/snapshot.h"

#include <string.h>

bool snapshot_append(struct snapshot *snapshot, const void *data, size_t size)
{
    struct buffer *bytes = &snapshot->bytes;
    if (size >= bytes->capacity - bytes->size) {
        struct buffer larger = {0};
        if (!buffer_reserve(&larger, 2 * (bytes->size + size) + 1))
            return false;
        buffer_append(&larger, bytes->data, bytes->size);
        buffer_wipe(bytes);
        *bytes = larger;
    }
    return buffer_append(bytes, data, size);
}

bool loader_replays(const struct loader *loader)
{
    return loader->snapshot->replaying;
}

static const uint8_t *replay(struct loader *loader, size_t size)
{
    struct snapshot *snapshot = loader->snapshot;
    if (!snapshot->bytes.data || size > snapshot->bytes.size - snapshot->replayed) {
        fault_set(loader->fault, FAULT_INTERNAL, "the key process sent too little");
        return NULL;
    }
    snapshot->replayed += size;
    return snapshot->bytes.data + snapshot->replayed - size;
}

bool loader_share(struct loader *loader, void *value, size_t size)
{
    if (!loader_replays(loader))
        return snapshot_append(loader->snapshot, value, size) || fault_no_memory(loader->fault);
    const uint8_t *data = replay(loader, size);
    if (data)
        memcpy(value, data, size);
    return data != NULL;
}

bool loader_share_text(struct loader *loader, struct buffer *text)
{
    size_t size = text->size;
    if (!loader_share(loader, &size, sizeof size))
        return false;
    if (!loader_replays(loader))
        return loader_share(loader, text->data, size);
    const uint8_t *data = replay(loader, size);
    return data && ((buffer_reserve(text, size + 1) && buffer_append(text, data, size) &&
                     buffer_terminate(text)) ||
                    fault_no_memory(loader->fault));
}
