/* A message as people save it: perhaps behind a BOM, or the "From " line of an mbox (RFC 4155). */
#ifndef OPS_MAIL_MBOX_H
#define OPS_MAIL_MBOX_H

#include "util/fault.h"

/* How many bytes come before the message. Its time does not grow with the message. */
size_t mbox_prefix_size(cbind_bytes file);
/* Refuses, as FAULT_BAD_REQUEST, a file that is not one message. */
bool mbox_check(cbind_bytes file, struct fault *fault);

#endif
