/* A key's TXT record in DNS: its name, its text, and what a look-up of it found. */
#ifndef KEYS_DNS_RECORD_H
#define KEYS_DNS_RECORD_H

#include "lib/cbind.h"
#include "util/buffer.h"
#include "util/fault.h"

#define RECORD_NAME_MAX 253  /* of any name in DNS, without the final dot */
#define RECORD_TEXT_MAX 4096 /* with its strings joined; an RSA key of 16,384 bits fits */

/* Where a key is published. */
struct record_name {
    char signer[CBIND_SIGNER_MAX + 1];
    char key[CBIND_KEY_NAME_MAX + 1];
    char owner[RECORD_NAME_MAX + 1]; /* KEY._cbind.SIGNER */
};

/* Fails for an invalid signer or key name, and where the two together are too long for DNS. */
bool record_name_set(struct record_name *name, const char *signer, const char *key,
                     struct fault *fault);

enum record_state {
    RECORD_FAILED, /* DNS gave no usable answer; asking later may work */
    RECORD_ABSENT,
    RECORD_ILL_FORMED, /* also several records at the name */
    RECORD_REVOKED,
    RECORD_FOUND
};

struct record {
    enum record_state state;
    cbind_key *key;   /* with RECORD_FOUND; its holder frees it */
    uint32_t ttl;     /* seconds, as DNS gave them; UINT32_MAX where it gave none */
    char reason[320]; /* why there is no key, in printable ASCII that never quotes the answer */
};

/* Sets the state and the reason of a record that has no key. Returns false. */
bool record_without_key(struct record *record, enum record_state state, const char *format, ...)
    PRINTF_LIKE(3, 4);

/* Reads the joined strings of one TXT record into a record that has no key yet. */
void record_parse(struct record *record, const struct record_name *name, const void *text,
                  size_t size);
/* Fills in all of `record` from a reply, of any bytes, to a TXT query for `name`. */
void answer_parse(struct record *record, const struct record_name *name, const uint8_t *bytes,
                  size_t size);
/*
 * Appends the reply's CNAME and TXT answers as zone-file lines of printable ASCII, each with its
 * LF. An unreadable reply gives none. False when out of memory.
 */
bool answer_format(struct buffer *lines, const struct record_name *name, const uint8_t *bytes,
                   size_t size);

/* Absent and ill-formed records are unknown keys. */
cbind_key_state record_key_state(const struct record *record);

/* The record's text in one piece, as "v=CBIND1; p=MCow...". Fails where the key is too long. */
bool record_format_value(const cbind_key *key, char value[RECORD_TEXT_MAX + 1],
                         struct fault *fault);
/*
 * Appends one zone-file line, with a NUL behind it and no LF, in strings of at most 255 bytes:
 *     s1._cbind.example.org. IN TXT "v=CBIND1; p=MCow..."
 * Fails where the name or the key is too long for DNS.
 */
bool record_format_zone(const cbind_key *key, struct buffer *line, struct fault *fault);

#endif
