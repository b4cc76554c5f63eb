#include "mail/label/hash.h"

#include <stdatomic.h>

#include "mime/lines.h"
#include "util/bom.h"

/* Fetching takes a lock and a search, so the process does it once. */
static const EVP_MD *sha256(void)
{
    static _Atomic(EVP_MD *) shared;
    EVP_MD *known = atomic_load(&shared);
    if (known)
        return known;
    EVP_MD *fetched = EVP_MD_fetch(NULL, "SHA256", NULL);
    if (atomic_compare_exchange_strong(&shared, &known, fetched))
        return fetched;
    EVP_MD_free(fetched);
    return known;
}

void hash_open(struct hash *hash)
{
    const EVP_MD *algorithm = sha256();
    hash->written = 0;
    hash->state = EVP_MD_CTX_new();
    hash->failed = !algorithm || !hash->state || !EVP_DigestInit_ex2(hash->state, algorithm, NULL);
}

void hash_close(struct hash *hash)
{
    EVP_MD_CTX_free(hash->state);
}

void hash_restart(struct hash *hash)
{
    hash->written = 0;
    hash->failed = hash->failed || !EVP_DigestInit_ex2(hash->state, NULL, NULL);
}

bool hash_write(void *arg, const void *data, size_t size)
{
    struct hash *hash = arg;
    hash->written += size;
    hash->failed = hash->failed || !EVP_DigestUpdate(hash->state, data, size);
    return !hash->failed;
}

struct digest hash_finish(struct hash *hash)
{
    struct digest digest = {{0}};
    hash->failed = hash->failed || !EVP_DigestFinal_ex(hash->state, digest.bytes, NULL);
    hash_restart(hash);
    return digest;
}

struct digest hash_bytes(struct hash *hash, cbind_bytes bytes)
{
    hash_write(hash, bytes.data, bytes.size);
    return hash_finish(hash);
}

struct sized_digest hash_finish_sized(struct hash *hash)
{
    uint64_t size = hash->written;
    return (struct sized_digest){hash_finish(hash), size};
}

cbind_code hash_write_relaxed(struct hash *hash, cbind_bytes text, const cbind_limits *limits)
{
    cbind_error error = {CBIND_OK, ""};
    cbind_former *former = cbind_former_new(CBIND_FORM_RELAXED, limits, hash_write, hash, &error);
    if (former && cbind_former_feed(former, text.data, text.size, &error))
        cbind_former_finish(former, &error);
    cbind_former_free(former);
    return error.code;
}

struct digest hash_lines(struct hash *hash, cbind_bytes bytes)
{
    lines_write(bytes, "\r\n", hash_write, hash);
    return hash_finish(hash);
}

struct digest hash_text(struct hash *hash, cbind_bytes text)
{
    lines_write(span_skip_utf8_bom(text), "\n", hash_write, hash);
    return hash_finish(hash);
}
