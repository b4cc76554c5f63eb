/* A guess at a signed text, as the steps that make it from the input, and the tests of one. */
#ifndef LIB_RECOVER_PASSAGE_H
#define LIB_RECOVER_PASSAGE_H

#include <openssl/evp.h>

#include "lib/recover/layout.h"
#include "lib/recover/lines.h"

/* What the signed text had above its first line with words. */
enum cbind_opening { CBIND_OPENING_NONE, CBIND_OPENING_AS_FOUND, CBIND_OPENING_LF, CBIND_OPENINGS };

struct cbind_passage {
    struct cbind_lines_source source;
    size_t first; /* among the lines' starts */
    enum cbind_opening opening;
    struct cbind_layout layout;
    size_t ending; /* 0 is as found; else one more than the LFs after the last line */

    cbind_match match;
    struct cbind_span span;
    unsigned repairs;
};

struct cbind_target {
    cbind_form form;
    const uint8_t *digest;
    cbind_bytes block; /* repaired */
};

/* What all tests share. Set the first three members, and zero the rest. */
struct cbind_restorer {
    cbind_context *context;
    cbind_limits limits;
    EVP_MD_CTX *spare;

    size_t work;       /* bytes that may yet be read */
    cbind_error error; /* after the first, no work is left */
    struct cbind_lines lines;
    struct cbind_buffer guess;
};

/* These are false if the answer is no, or if there is no work left. */
bool cbind_restorer_read(struct cbind_restorer *restorer, const struct cbind_lines_source *source);
/* The rest takes passages whose source was the last one read. */
/* Tries each ending. On success it sets that and the passage's second group. */
bool cbind_passage_is_intact(struct cbind_restorer *restorer, struct cbind_passage *passage,
                             const struct cbind_target *target);
/* Sets the second group for a passage of which only the words hold. */
void cbind_passage_set_words(const struct cbind_restorer *restorer, struct cbind_passage *passage);
/* What the layout changes in the lines from `first` on. */
struct cbind_layout cbind_restorer_try_layout(struct cbind_restorer *restorer, size_t first,
                                              struct cbind_layout layout);
/* The text and the block. It takes no work. */
bool cbind_passage_write(struct cbind_restorer *restorer, const struct cbind_passage *passage,
                         cbind_bytes block, cbind_write_fn write, void *arg, cbind_error *error);

/* Starts a SHA-256 in context->digest, which cbind_restorer_hash feeds as a cbind_write_fn. */
bool cbind_restorer_start_hash(struct cbind_restorer *restorer);
bool cbind_restorer_hash(void *restorer, const void *data, size_t size);
/* Whether what was fed, and then `more`, has this digest. It may be asked again. */
bool cbind_restorer_hash_is(struct cbind_restorer *restorer, cbind_bytes more,
                            const uint8_t *digest);
void cbind_restorer_release(struct cbind_restorer *restorer);

#endif
