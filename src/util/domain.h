/* Domain names as people write them, and as DNS and signatures hold them. */
#ifndef UTIL_DOMAIN_H
#define UTIL_DOMAIN_H

#include "util/span.h"

/* A letter, a digit, `-`, `.`, `_`, or a byte of a character beyond ASCII. */
bool domain_is_byte(uint8_t byte);

/*
 * Writes `name`, which is UTF-8, in lower case and A-labels (RFC 5890, section 2.3.2.1), without
 * final dots. False if it is no domain or is too long. Any thread may call it.
 */
bool domain_to_ascii(cbind_bytes name, char domain[CBIND_SIGNER_MAX + 1]);

/*
 * The same for a name that identifies an account. It is false unless `name` is the domain's one
 * Unicode spelling (U-labels, RFC 5890), so that a look-alike which maps to a domain is not that
 * domain.
 */
bool domain_from_u_labels(const char *name, char domain[CBIND_SIGNER_MAX + 1]);

#endif
