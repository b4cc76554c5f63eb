/*
 * The operations, written once. A front end finds one in the table, then calls request_new,
 * request_set for each parameter, request_begin, request_feed for the text, and request_finish.
 * After the first failure every call fails, and request_fault says why.
 */
#ifndef OPS_OPS_H
#define OPS_OPS_H

#include <jansson.h>

#include "keys/search.h"
#include "lib/cbind.h"
#include "util/buffer.h"
#include "util/fault.h"

/* A number is decimal, up to PARAM_NUMBER_MAX. A flag is 1, 0, true or false. */
enum param_type { PARAM_STRING, PARAM_NUMBER, PARAM_FLAG, PARAM_CHOICE };

/* The largest that every JSON reader keeps exact. */
#define PARAM_NUMBER_MAX ((UINT64_C(1) << 53) - 1)

/* Help texts, the command's options and the OpenAPI document are made from these descriptions. */
struct param {
    const char *name;
    enum param_type type;
    bool repeats;
    bool required;
    const char *const *choices; /* ends with NULL; the first is the default */
    const char *summary;
};

struct op_steps;

struct op {
    const char *name; /* lower case */
    const char *summary;
    const struct param *const *params; /* ends with NULL; includes `charset` */
    bool has_output;
    const struct op_steps *steps; /* private to this layer */
};

#define OP_COUNT 8
extern const struct op op_table[OP_COUNT];

/* Ignores case. NULL if there is no such operation. */
const struct op *op_find(const char *name, size_t size);

/* What a front end lends to a request. All of it must outlive the request. */
struct op_env {
    cbind_context *crypto;
    struct key_source keys;
    cbind_limits limits;
    uint64_t text_limit;   /* bytes fed; UINT64_MAX for none */
    struct budget *budget; /* pays for all that a request holds; may be NULL */
    /*
     * Picks the key for SIGN, or refuses with FAULT_FORBIDDEN or FAULT_NO_KEY. The signer and name
     * are valid or NULL. Without this callback any private key in the ring may sign.
     */
    const cbind_key *(*signing_key)(const struct op_env *env, const char *signer, const char *name,
                                    struct fault *fault);
};

struct request;

/* NULL when out of memory. Output gathers in request_output. */
struct request *request_new(const struct op *op, const struct op_env *env);
/* Cancels a waiting request. Accepts NULL. */
void request_free(struct request *request);

/* Sends output to `write` as it comes, not to request_output. A later failure leaves it partial. */
void request_stream_to(struct request *request, cbind_write_fn write, void *arg);

/*
 * For a caller that can read its text twice, before request_begin: VERIFY and ANNOTATE digest only
 * these forms (cbind_form bits), not both. If a signature needs another, request_finish fails
 * before any output and request_wants_other_form is true: repeat the request without this hint.
 */
void request_expect_forms(struct request *request, unsigned forms);
bool request_wants_other_form(const struct request *request);

/* The value is decoded already. An unknown, repeated or ill-formed one fails, and is named. */
bool request_set(struct request *request, const char *name, size_t name_size, const char *value,
                 size_t value_size);

#define REQUEST_SIZE_UNKNOWN UINT64_MAX

/* Refuses what it can before any text comes: parameters, access and the announced size. */
bool request_begin(struct request *request, uint64_t size);
bool request_feed(struct request *request, const void *data, size_t size);

enum request_progress {
    REQUEST_DONE,
    REQUEST_FAILED,
    REQUEST_AGAIN,  /* a slice of long work is done: let other clients run, then call again */
    REQUEST_WAITING /* for DNS: call again in or after `ready`, which the event loop calls once */
};

enum request_progress request_finish(struct request *request, void (*ready)(void *arg), void *arg);

const struct fault *request_fault(const struct request *request);

/* After REQUEST_DONE. All are borrowed; the caller may add to the result and take the bytes. */
json_t *request_result(struct request *request);
struct buffer *request_output(struct request *request);
/* The output's media type, as "text/plain; charset=utf-8". */
const char *request_output_type(const struct request *request);

/* {"error", "message"}. A new reference, or NULL when out of memory. */
json_t *op_fault_json(const struct fault *fault);
/* Likewise {"keys": [...]}: the unrevoked keys as a public JWK set, with "signer" and "key". */
json_t *op_keys_json(const cbind_keyring *ring);
/* Likewise for one signer, with the "kid" that its signatures carry. */
json_t *op_signer_keys_json(const cbind_keyring *ring, cbind_bytes signer);

#endif
