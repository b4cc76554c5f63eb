/*
 * SHA-256 of one text in several forms. A short text is kept, and digested in a form only when that
 * form is asked for; a long one streams through all the forms at once.
 */
#ifndef LIB_DIGESTS_H
#define LIB_DIGESTS_H

#include "lib/buffer.h"

enum { CBIND_FORM_COUNT = 4, CBIND_SHORT_TEXT_MAX = 32 * 1024 };

struct cbind_digest {
    bool ready;
    uint64_t size; /* of the text in this form */
    uint8_t sha256[CBIND_DIGEST_SIZE];
};

struct cbind_digests {
    cbind_context *context;
    unsigned forms; /* the words form leaves it once the text is too long */
    uint64_t size;
    size_t combining_limit;
    bool streaming;
    struct cbind_digest_stream *streams[CBIND_FORM_COUNT];
    struct cbind_digest results[CBIND_FORM_COUNT];
    struct cbind_buffer text;
    uint8_t text_storage[2048];
};

/* `digests` must stay where it is. */
void cbind_digests_init(struct cbind_digests *digests, cbind_context *context, unsigned forms,
                        size_t combining_limit);
/* Text that has no exact form does not fail here, but in cbind_digests_get. */
bool cbind_digests_feed(struct cbind_digests *digests, const uint8_t *data, size_t size,
                        cbind_error *error);
/* Call it after the last feed, as often as needed. NULL on failure. */
const struct cbind_digest *cbind_digests_get(struct cbind_digests *digests, cbind_form form,
                                             cbind_error *error);
/* Makes this the answer for the form, whatever was fed. */
void cbind_digests_assume(struct cbind_digests *digests, cbind_form form, const uint8_t *sha256);
size_t cbind_digests_heap(const struct cbind_digests *digests);
void cbind_digests_release(struct cbind_digests *digests);

#endif
