#include "daemon/config/key_table.h"

#include <stdlib.h>
#include <string.h>

bool key_table_add(struct key_table *table, const cbind_key *public_key, struct signing_key *secret,
                   bool in_token)
{
    struct key_row *rows = reallocarray(table->rows, table->count + 1, sizeof *rows);
    if (!rows)
        return false;
    rows[table->count++] = (struct key_row){cbind_key_ref(public_key), secret, in_token};
    table->rows = rows;
    table->has_token |= in_token;
    return true;
}

static int compare_with_row(const void *key, const void *row)
{
    const cbind_key *other = ((const struct key_row *)row)->public_key;
    int order = strcmp(cbind_key_signer(key), cbind_key_signer(other));
    return order ? order : strcmp(cbind_key_name(key), cbind_key_name(other));
}

static int compare_rows(const void *a, const void *b)
{
    return compare_with_row(((const struct key_row *)a)->public_key, b);
}

static void release_row(const struct key_row *row)
{
    cbind_key_free(row->public_key);
    signing_key_free(row->secret);
}

void key_table_finish(struct key_table *table, const cbind_keyring *ring)
{
    size_t kept = 0;
    for (size_t i = 0; i < table->count; i++) {
        const cbind_key *key = table->rows[i].public_key;
        if (cbind_keyring_signing_key(ring, cbind_key_signer(key), cbind_key_name(key)))
            table->rows[kept++] = table->rows[i];
        else
            release_row(&table->rows[i]);
    }
    table->count = kept;
    if (kept > 0)
        qsort(table->rows, kept, sizeof *table->rows, compare_rows);
}

const struct key_row *key_table_find(const struct key_table *table, const cbind_key *key)
{
    return table->count > 0
               ? bsearch(key, table->rows, table->count, sizeof *table->rows, compare_with_row)
               : NULL;
}

void key_table_release(struct key_table *table)
{
    for (size_t i = 0; i < table->count; i++)
        release_row(&table->rows[i]);
    free(table->rows);
    *table = (struct key_table){0};
}
