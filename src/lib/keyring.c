/* One hash table holds the names, and under the empty name each signer itself. */
#include <stdlib.h>
#include <string.h>

#include "lib/buffer.h"
#include "lib/error.h"
#include "lib/key.h"

/* The private keys in the order added: of one signer, and of all. */
enum chain { OF_SIGNER, OF_RING, CHAIN_COUNT };

struct list {
    struct entry *first;
    struct entry *last;
};

struct entry {
    cbind_key *public_key; /* kept when the private half comes, since a caller may still use it */
    cbind_key *private_key;
    bool revoked;
    bool in_use; /* a signer's entry counts only once a name has been entered under it */
    struct entry *next[CHAIN_COUNT];
    struct list signing; /* in a signer's entry */
    const char *name;
    char signer[];
};

struct cbind_keyring {
    struct entry **slots;
    size_t slot_count; /* a power of two, at least twice the entries */
    size_t entry_count;
    struct cbind_buffer order; /* of pointers to the entries that have a key */
    struct list signing;
};

/* FNV-1a. Only the ring's owner adds names, so nobody else can crowd the table. */
static uint64_t hash_text(uint64_t hash, const char *text)
{
    do
        hash = (hash ^ (uint8_t)*text) * 0x100000001B3U;
    while (*text++);
    return hash;
}

/* The entry's slot, or the empty one where it belongs. */
static struct entry **slot_for(const cbind_keyring *ring, const char *signer, const char *name)
{
    uint64_t hash = hash_text(hash_text(0xCBF29CE484222325U, signer), name);
    for (size_t at = (size_t)(hash ^ hash >> 32);; at++) {
        struct entry **slot = &ring->slots[at & (ring->slot_count - 1)];
        if (!*slot || (strcmp((*slot)->signer, signer) == 0 && strcmp((*slot)->name, name) == 0))
            return slot;
    }
}

static bool resize(cbind_keyring *ring, size_t slot_count, cbind_error *error)
{
    struct entry **slots = calloc(slot_count, sizeof(struct entry *));
    if (!slots)
        return CBIND_FAIL_MEMORY(error);
    struct entry **old_slots = ring->slots;
    size_t old_count = ring->slot_count;
    ring->slots = slots;
    ring->slot_count = slot_count;
    for (size_t i = 0; i < old_count; i++)
        if (old_slots[i])
            *slot_for(ring, old_slots[i]->signer, old_slots[i]->name) = old_slots[i];
    free(old_slots);
    return true;
}

/* Finds the entry, or adds an empty one. */
static struct entry *enter(cbind_keyring *ring, const char *signer, const char *name,
                           cbind_error *error)
{
    if (ring->entry_count >= ring->slot_count / 2 && !resize(ring, ring->slot_count * 2, error))
        return NULL;
    struct entry **slot = slot_for(ring, signer, name);
    if (*slot)
        return *slot;
    size_t signer_size = strlen(signer) + 1;
    size_t name_size = strlen(name) + 1;
    struct entry *entry = cbind_allocate(sizeof *entry + signer_size + name_size, error);
    if (!entry)
        return NULL;
    memset(entry, 0, sizeof *entry);
    memcpy(entry->signer, signer, signer_size);
    entry->name = memcpy(entry->signer + signer_size, name, name_size);
    ring->entry_count++;
    return *slot = entry;
}

static const cbind_key *key_of(const struct entry *entry)
{
    return entry->private_key ? entry->private_key : entry->public_key;
}

static void link_last(struct list *list, enum chain chain, struct entry *entry)
{
    *(list->last ? &list->last->next[chain] : &list->first) = entry;
    list->last = entry;
}

static bool same_key(const cbind_key *a, const cbind_key *b)
{
    return a->spki_size == b->spki_size && memcmp(a->spki, b->spki, a->spki_size) == 0;
}

cbind_keyring *cbind_keyring_new(cbind_error *error)
{
    cbind_keyring *ring = cbind_allocate(sizeof *ring, error);
    if (!ring)
        return NULL;
    *ring = (cbind_keyring){0};
    if (resize(ring, 16, error))
        return ring;
    free(ring);
    return NULL;
}

static bool add_key(cbind_keyring *ring, const cbind_key *key, bool signs, cbind_error *error)
{
    struct entry *signer = enter(ring, key->signer, "", error);
    struct entry *entry = signer ? enter(ring, key->signer, key->name, error) : NULL;
    if (!entry)
        return false;
    const cbind_key *known = key_of(entry);
    if (known && !same_key(known, key))
        return CBIND_FAIL(error, CBIND_E_KEY, "another key is already named %s for %.128s",
                          key->name, key->signer);
    if (!known && !cbind_buffer_append(&ring->order, &entry, sizeof(struct entry *)))
        return CBIND_FAIL_MEMORY(error);
    signer->in_use = true;
    if (signs && !entry->private_key) {
        entry->private_key = cbind_key_ref(key);
        link_last(&signer->signing, OF_SIGNER, entry);
        link_last(&ring->signing, OF_RING, entry);
    } else if (!known) {
        entry->public_key = cbind_key_ref(key);
    }
    return true;
}

bool cbind_keyring_add(cbind_keyring *ring, const cbind_key *key, cbind_error *error)
{
    return add_key(ring, key, key->is_private, error);
}

bool cbind_keyring_add_signing(cbind_keyring *ring, const cbind_key *key, cbind_error *error)
{
    return add_key(ring, key, true, error);
}

bool cbind_keyring_revoke(cbind_keyring *ring, const char *signer, const char *name,
                          cbind_error *error)
{
    if (!cbind_key_names_check(signer, name, CBIND_E_ARGUMENT, error))
        return false;
    struct entry *owner = enter(ring, signer, "", error);
    struct entry *entry = owner ? enter(ring, signer, name, error) : NULL;
    if (!entry)
        return false;
    owner->in_use = true;
    entry->revoked = true;
    return true;
}

cbind_key_state cbind_keyring_find(const void *ring, const char *signer, const char *name,
                                   const cbind_key **key)
{
    const struct entry *entry = *slot_for(ring, signer, name);
    if (entry && entry->revoked)
        return CBIND_KEY_REVOKED;
    if (!entry || !key_of(entry))
        return CBIND_KEY_UNKNOWN;
    *key = key_of(entry);
    return CBIND_KEY_FOUND;
}

const cbind_key *cbind_keyring_signing_key(const cbind_keyring *ring, const char *signer,
                                           const char *name)
{
    const struct entry *entry = ring->signing.first;
    if (signer && name) {
        entry = *slot_for(ring, signer, name);
        return entry && !entry->revoked ? entry->private_key : NULL;
    }
    if (signer) {
        const struct entry *owner = *slot_for(ring, signer, "");
        entry = owner ? owner->signing.first : NULL;
    }
    for (; entry; entry = entry->next[signer ? OF_SIGNER : OF_RING])
        if (!entry->revoked && (!name || strcmp(entry->name, name) == 0))
            return entry->private_key;
    return NULL;
}

bool cbind_keyring_has_signer(const cbind_keyring *ring, const char *signer)
{
    const struct entry *owner = *slot_for(ring, signer, "");
    return owner && owner->in_use;
}

size_t cbind_keyring_count(const cbind_keyring *ring)
{
    return ring->order.size / sizeof(struct entry *);
}

const cbind_key *cbind_keyring_at(const cbind_keyring *ring, size_t index)
{
    struct entry *const *entries = ring->order.data;
    return index < cbind_keyring_count(ring) ? key_of(entries[index]) : NULL;
}

void cbind_keyring_free(cbind_keyring *ring)
{
    if (!ring)
        return;
    for (size_t i = 0; i < ring->slot_count; i++) {
        struct entry *entry = ring->slots[i];
        if (!entry)
            continue;
        cbind_key_free(entry->public_key);
        cbind_key_free(entry->private_key);
        free(entry);
    }
    free(ring->slots);
    cbind_buffer_release(&ring->order);
    free(ring);
}
