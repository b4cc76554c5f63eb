/* Checks a stream of UTF-8, drops a leading U+FEFF, and gives the rest in NFC. */
#ifndef LIB_NFC_H
#define LIB_NFC_H

#include <unicode/unorm2.h>

#include "lib/buffer.h"
#include "lib/scan.h"
#include "lib/utf8.h"

/* Takes whole characters, never none. */
typedef void (*cbind_nfc_fn)(void *arg, const uint8_t *data, size_t size);

enum { CBIND_NFC_SEGMENT_MAX = 12, CBIND_NFC_SLOTS = 64 };

/* Text from a normalization boundary to the next stable character, and what ICU made of it. */
struct cbind_nfc_segment {
    uint8_t text[CBIND_NFC_SEGMENT_MAX];
    uint8_t normal[3 * CBIND_NFC_SEGMENT_MAX]; /* NFC at most triples UTF-8 (UAX #15 section 9) */
    uint8_t size;
    uint8_t normal_size;
};

struct cbind_nfc {
    cbind_nfc_fn emit;
    void *arg;
    const struct cbind_scanner *scanner;
    const UNormalizer2 *icu;
    size_t combining_limit;
    size_t combining; /* characters in a row that may join the one before */
    bool has_long_run;
    uint64_t offset; /* of the character being read */
    struct cbind_utf8_reader reader;
    struct cbind_buffer pending; /* UTF-16 whose end the next character may still change */
    uint64_t filled_slots;       /* a bit for each of `segments` */
    UChar pending_storage[384];
    struct cbind_nfc_segment segments[CBIND_NFC_SLOTS];
};

/* `nfc` must stay where it is. After a failure there is nothing to release. */
bool cbind_nfc_init(struct cbind_nfc *nfc, size_t combining_limit, cbind_nfc_fn emit, void *arg,
                    cbind_error *error);
bool cbind_nfc_feed(struct cbind_nfc *nfc, cbind_bytes input, cbind_error *error);
bool cbind_nfc_finish(struct cbind_nfc *nfc, cbind_error *error);
void cbind_nfc_release(struct cbind_nfc *nfc);

/*
 * Whether the character was assigned after Unicode 15.0. The forms treat it as unassigned, so that
 * they do not depend on the version of ICU.
 */
bool cbind_nfc_is_too_new(int32_t character);

#endif
