/* SHA-256, one digest after another. */
#ifndef MAIL_LABEL_HASH_H
#define MAIL_LABEL_HASH_H

#include <openssl/evp.h>

#include "util/span.h"

struct digest {
    uint8_t bytes[CBIND_DIGEST_SIZE];
};

struct sized_digest {
    struct digest digest;
    uint64_t size;
};

/* A failure sets `failed` and spoils all later digests: check it once, at the end. */
struct hash {
    EVP_MD_CTX *state;
    bool failed;
    uint64_t written; /* bytes since the last digest */
};

void hash_open(struct hash *hash);
void hash_close(struct hash *hash);

/* Drops what was written since the last digest. */
void hash_restart(struct hash *hash);
/* A cbind_write_fn. */
bool hash_write(void *hash, const void *data, size_t size);
struct digest hash_finish(struct hash *hash);
struct digest hash_bytes(struct hash *hash, cbind_bytes bytes);
/* The same as hash_finish, with the number of bytes that went in. */
struct sized_digest hash_finish_sized(struct hash *hash);
/* Digests the relaxed form of a text, without finishing. */
cbind_code hash_write_relaxed(struct hash *hash, cbind_bytes text, const cbind_limits *limits);
/* Of the bytes with CR LF for each line end. */
struct digest hash_lines(struct hash *hash, cbind_bytes bytes);
/* Of UTF-8, less a leading U+FEFF and with LF for each CR LF. */
struct digest hash_text(struct hash *hash, cbind_bytes text);

#endif
