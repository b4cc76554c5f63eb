/* The keys that may sign, in the same order in both processes: a request names one by its index. */
#ifndef DAEMON_CONFIG_KEY_TABLE_H
#define DAEMON_CONFIG_KEY_TABLE_H

#include "keys/signing_key.h"

struct key_row {
    cbind_key *public_key;
    struct signing_key *secret; /* NULL in the serving process */
    bool in_token;
};

struct key_table {
    struct key_row *rows;
    size_t count;
    bool has_token;
};

/* Takes a reference to the public key, and the secret itself. False when out of memory. */
bool key_table_add(struct key_table *table, const cbind_key *public_key, struct signing_key *secret,
                   bool in_token);
/* After the last key: drops those that the ring has revoked, and sorts the rest. */
void key_table_finish(struct key_table *table, const cbind_keyring *ring);
/* The row with this key's signer and name, or NULL. */
const struct key_row *key_table_find(const struct key_table *table, const cbind_key *key);
void key_table_release(struct key_table *table);

#endif
