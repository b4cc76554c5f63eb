/* RECOVER's steps, on which ANNOTATE builds. */
#ifndef OPS_TEXT_RECOVER_H
#define OPS_TEXT_RECOVER_H

#include "ops/request.h"

/* Part of an operation's zeroed state. */
struct recover_state {
    /* Once it is done. Both belong to the state. */
    json_t *result;
    cbind_recovery *recovery;

    struct request *request;
    cbind_bytes text;
    cbind_context *crypto; /* its own, since the work may run on another thread */
    bool has_asked_for_keys;
    bool has_searched;
    uint64_t wanted_passage; /* to put in `output`, from 1; or 0 */
    struct buffer output;
    size_t charged;
    cbind_error error;
};

/* An observer that keeps the text in request->message, and refuses more than can be recovered. */
bool recover_keep_text(void *arg, cbind_role role, const uint8_t *data, size_t size);
/*
 * Recovers the passages in the request's decoded text, which must outlive the state. Call it until
 * it no longer waits. It may follow verify_judge, whose key search it replaces.
 */
enum request_progress recover_judge(struct request *request, struct recover_state *state,
                                    cbind_bytes text);
void recover_release(struct recover_state *state);

#endif
