/* VERIFY's steps, on which ANNOTATE builds. */
#ifndef OPS_TEXT_VERIFY_H
#define OPS_TEXT_VERIFY_H

#include "ops/request.h"

extern const struct param param_wanted_signer, param_wanted_context, param_max_age,
    param_allow_opaque, param_allow_mail;
#define VERIFY_PARAMS                                                                              \
    &param_wanted_signer, &param_wanted_context, &param_max_age, &param_allow_opaque,              \
        &param_allow_mail

/* From the request's VERIFY_PARAMS, whose strings it borrows. */
cbind_verify_options verify_options(const struct request *request);

bool verify_begin(struct request *request, uint64_t size, cbind_document_options *options);
/* May wait for keys. With REQUEST_DONE it has set the verdict and the result. */
enum request_progress verify_judge(struct request *request, cbind_verdict *verdict);

/* Whether a signature vouches for the text before the first block. */
static inline bool verdict_covers_text(cbind_verdict verdict)
{
    return verdict == CBIND_VERDICT_PASS || verdict == CBIND_VERDICT_PARTIAL;
}

#endif
