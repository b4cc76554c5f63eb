/* VERIFY's steps, on which ANNOTATE builds. */
#ifndef OPS_TEXT_VERIFY_H
#define OPS_TEXT_VERIFY_H

#include "ops/request.h"

bool verify_begin(struct request *request, uint64_t size, cbind_document_options *options);
/* May wait for keys. With REQUEST_DONE it has set the verdict and the result. */
enum request_progress verify_judge(struct request *request, cbind_verdict *verdict);

/* Whether a signature vouches for the text before the first block. */
static inline bool verdict_covers_text(cbind_verdict verdict)
{
    return verdict == CBIND_VERDICT_PASS || verdict == CBIND_VERDICT_PARTIAL;
}

#endif
