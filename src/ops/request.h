/* A request from the inside: what the operations share, and what each must supply. */
#ifndef OPS_REQUEST_H
#define OPS_REQUEST_H

#include "charset/stream.h"
#include "ops/async.h"
#include "ops/params.h"
#include "ops/text/bare_cr.h"

/* A step that returns false or REQUEST_FAILED has set request.fault. */
struct op_steps {
    size_t state_size;
    bool appends; /* its output continues the input, in the input's encoding */
    /* Fills in what the document must do; optional for mail, which has none. `size` is as
     * announced. */
    bool (*begin)(struct request *request, uint64_t size, cbind_document_options *options);
    /* Optional. Sees the input undecoded, and may take bytes that are no text off its front. */
    bool (*input)(struct request *request, cbind_bytes *input);
    /*
     * The input has ended. Sets request.result; called until it is done or has failed, but never
     * while request.async is pending.
     */
    enum request_progress (*finish)(struct request *request);
    /* Optional. The state may still be all zero. */
    void (*release)(struct request *request);
};

#define STEPS(...) (&(const struct op_steps){__VA_ARGS__})

enum request_stage { STAGE_SETTING, STAGE_READING, STAGE_FINISHING, STAGE_LISTING, STAGE_DONE };

#define EDGE_SIZE 48

/* A text's first and last bytes, which can show why it has no signature where one was expected. */
struct edges {
    uint8_t first[EDGE_SIZE];
    size_t first_size;
    uint8_t last[EDGE_SIZE];
};

struct request {
    const struct op *op;
    const struct op_env *env;
    enum request_stage stage;
    struct params params;
    unsigned expected_forms;
    bool wants_other_form;

    uint64_t fed;
    struct codec codec;
    cbind_document *document;
    struct edges edges;
    struct bare_cr bare_cr;
    struct buffer message; /* mail, in place of the four above; or the text that RECOVER keeps */
    struct async async;

    struct op_outcome outcome;
    json_t *result;
    json_t *segments; /* in the result, and filled in slices once the operation is done; or NULL */
    struct buffer output;
    cbind_write_fn stream;
    void *stream_arg;
    char output_type[sizeof "text/plain; charset=" + CHARSET_LABEL_MAX];

    size_t result_memory; /* an estimate */
    size_t charged; /* to the budget, for all but the buffers, which are charged as they grow */
    struct fault fault;
    max_align_t state[]; /* the operation's own, zeroed */
};

static inline void *request_state(struct request *request)
{
    return request->state;
}

static inline enum request_progress request_done_if(bool succeeded)
{
    return succeeded ? REQUEST_DONE : REQUEST_FAILED;
}

/* Brings the budget up to date with what the request holds. False with FAULT_BUSY. */
bool request_charge(struct request *request);
/* Adds to the output: a cbind_write_fn that sets the fault when it fails. */
bool request_write(void *request, const void *data, size_t size);
/* buffer_append that sets the fault when it fails. */
bool request_keep(struct request *request, struct buffer *buffer, const void *data, size_t size);
/* Takes the library's error as the fault, unless a callback of ours set one. Returns false. */
bool request_fail(struct request *request, const cbind_error *error);
/* Names the signer in the outcome. Both are valid. */
void request_set_signer(struct request *request, const char *signer, const char *key);
/* The output is UTF-8 text unless an operation says otherwise. The charset may be NULL. */
void request_set_output_type(struct request *request, const char *type, const char *charset);

#endif
