/*
 * The operations, written once. A front end finds one in the table, then calls request_new,
 * request_set for each parameter, request_begin, request_feed for the input, and request_finish.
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
    uint64_t least;                                /* of a number */
    bool (*valid)(const char *value, size_t size); /* of a string */
    const char *expected;                          /* what `valid` accepts, in words */
};

enum op_key_use { OP_USES_NO_KEYS, OP_SIGNS, OP_VERIFIES };

struct op_steps;

struct op {
    const char *name; /* lower case */
    const char *summary;
    const struct param *const *params; /* ends with NULL */
    enum op_key_use key_use;
    bool takes_mail; /* its input is a whole message, not a text */
    bool has_output;
    const struct op_steps *steps; /* private to this layer */
};

/* Ends with NULL. */
extern const struct op *const op_table[];

/* Ignores case. NULL if there is no such operation. */
const struct op *op_find(const char *name, size_t size);

/* Bytes on their way to a private key. See op_env.sign. */
struct sign_job {
    const cbind_key *key; /* says which key; it may hold only the public half */
    cbind_bytes input;
    void (*done)(void *arg);
    void *done_arg;

    /* The answer: one of these two. */
    cbind_raw_signature signature;
    struct fault fault;

    /* Set by whoever answers later. After `cancel` the job is freed, and `done` must not follow. */
    void (*cancel)(void *arg);
    void *cancel_arg;
};

struct op_env;

/*
 * Picks a key to sign with, or refuses with FAULT_FORBIDDEN or FAULT_NO_KEY. The signer and name
 * are valid or NULL. It may be called on any thread.
 */
typedef const cbind_key *op_key_fn(const struct op_env *env, const char *signer, const char *name,
                                   struct fault *fault);

struct mail_policy;

/* What a front end provides for a request. All of it must outlive the request. */
struct op_env {
    cbind_context *crypto;
    struct key_source keys;
    cbind_limits limits;
    uint64_t text_limit;                   /* bytes fed; UINT64_MAX for none */
    size_t mail_limit;                     /* bytes in a message */
    const struct mail_policy *mail_policy; /* may be NULL, except for the milter */
    struct budget *budget; /* is charged for all that a request holds; may be NULL */

    /* For texts and for mail. Where one is NULL, any private key in the ring may sign. */
    op_key_fn *signing_key;
    op_key_fn *mail_key;
    const cbind_keyring *subdomain_keys; /* those that also sign mail from subdomains; or NULL */
    /*
     * Makes every signature; if NULL, the key does so at once. Returns true if the job holds its
     * answer. Otherwise it sets `cancel`, and calls `done` from this thread's event loop once the
     * answer is in. It must limit that wait itself.
     */
    bool (*sign)(const struct op_env *env, struct sign_job *job);
    /*
     * Runs `work` on another thread, then `done` on this one; if NULL, long work is done in place.
     * The front end must not free the request while `work` runs. It may do so before `work` starts,
     * and then neither is called.
     */
    void (*offload)(const struct op_env *env, void (*work)(void *arg), void (*done)(void *arg),
                    void *arg);
};

/* The most bytes that an operation takes, and the setting that says so. NULL stands for text. */
uint64_t op_input_limit(const struct op *op, const struct op_env *env);
const char *op_input_limit_name(const struct op *op);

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
    REQUEST_WAITING /* for DNS, a key or a thread: call again in or after `ready` */
};

enum request_progress request_finish(struct request *request, void (*ready)(void *arg), void *arg);

const struct fault *request_fault(const struct request *request);

#define OP_CAUSE_MAX 384

/* What a request found or did, for logs and counters. It outlives the request when copied. */
struct op_outcome {
    const char *verdict;               /* these three are static, or NULL */
    const char *action;                /* for mail: "signed", "skipped" or "verified" */
    const char *reason;                /* for mail that is not signed, or does not pass */
    const char *carrier;               /* static, or NULL */
    char cause[OP_CAUSE_MAX];          /* the field or line behind that reason; or empty */
    char signer[CBIND_SIGNER_MAX + 1]; /* who signed, if that is proven; else empty */
    char key[CBIND_KEY_NAME_MAX + 1];
    char domain[CBIND_SIGNER_MAX + 1]; /* in From, for mail that was to be signed; or empty */
};

/* After REQUEST_DONE. All are borrowed; the caller may add to the result and take the bytes. */
json_t *request_result(struct request *request);
const struct op_outcome *request_outcome(const struct request *request);
struct buffer *request_output(struct request *request);
/* The output's media type, as "text/plain; charset=utf-8". */
const char *request_output_type(const struct request *request);

/*
 * Starts the message of FAULT_FORBIDDEN where a client may sign mail, but not for this author.
 * `cbind mail sign --filter` reads it from a daemon, to tell one message from a wrong set-up.
 * Released commands and daemons know no other sign of this, so the words must not change.
 */
#define MAIL_FORBIDDEN_WORDS "this client may not sign mail as "

/* {"error", "message"}. A new reference, or NULL when out of memory. */
json_t *op_fault_json(const struct fault *fault);
/* Likewise {"keys": [...]}: the unrevoked keys as a public JWK set, with "signer" and "key". */
json_t *op_keys_json(const cbind_keyring *ring);
/* Likewise for one signer, with the "kid" that its signatures carry. */
json_t *op_signer_keys_json(const cbind_keyring *ring, cbind_bytes signer);

#endif
