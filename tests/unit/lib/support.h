#ifndef UNIT_LIB_SUPPORT_H
#define UNIT_LIB_SUPPORT_H

#include "fuzz/lib_common.h"
#include "unit/main.h"

#define COUNT_OF(array) (sizeof(array) / sizeof((array)[0]))
#define START CBIND_START_LINE "\n"
#define END CBIND_END_LINE "\n"
#define BLOCK START "\nSGVsbG8=\n" END

#define ASSERT_ERROR(error, expected_code, words)                                                  \
    ck_assert_msg((error).code == (expected_code) && strstr((error).message, words),               \
                  "error %d: %s", (error).code, (error).message)

/* Made afresh for each test. The keys are vectors/keys/frozen-*.key, and the ring has them all. */
extern cbind_context *context;
extern cbind_key *keys[3]; /* Ed25519, ES256, PS256 */
extern cbind_keyring *ring;

TCase *bind_cases(void);
TCase *cose_cases(void);
TCase *forms_cases(void);
TCase *keyring_cases(void);
TCase *keys_cases(void);
TCase *limits_cases(void);
TCase *memory_cases(void);
TCase *parser_cases(void);
TCase *signatures_cases(void);
TCase *vectors_cases(void);

cbind_bytes bytes_in(const struct text *text);
cbind_bytes bytes_of(const char *string);
struct text text_of(const char *string);
void text_repeat(struct text *text, const char *piece, size_t count);
/* Up to `most` of the pieces, picked at random. */
struct text random_text(uint64_t *seed, const char *const *pieces, size_t count, size_t most);
struct text read_file(const char *path);
cbind_key *read_key(const char *path);

/* A finished document, or NULL. `longest` is feed_in_chunks's. */
cbind_document *try_document(cbind_bytes input, const cbind_document_options *options,
                             size_t longest, cbind_error *error);
cbind_document *read_document(cbind_bytes input);

/* These append to the text, and return the error, whose code is CBIND_OK if there is none. */
cbind_error try_sign(struct text *text, const cbind_key *key, const cbind_sign_options *options,
                     cbind_limits limits);
cbind_error try_bind(struct text *text, const cbind_header *headers, size_t header_count,
                     cbind_bytes payload, cbind_limits limits);
void sign(struct text *text, const cbind_key *key, const cbind_sign_options *options);

/* The verdict and each status, as in "partial pass modified". Valid until the next call. */
const char *verify_with(cbind_document *document, cbind_find_key_fn find, const void *arg,
                        const cbind_verify_options *options);
const char *verify(const struct text *text, const cbind_verify_options *options);

/* A cbind_write_fn that fails. */
bool refuse_output(void *arg, const void *data, size_t size);

#endif
