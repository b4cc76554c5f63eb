/* `cbind keygen`: a new key pair in two files, and its record for DNS. */
#ifndef CLI_CMD_KEYGEN_H
#define CLI_CMD_KEYGEN_H

#include "cli/args.h"

extern const struct verb verb_keygen;

/* The key's zone-file line as a string, without a line end. Release it even after a failure. */
bool keygen_record(const cbind_key *key, struct buffer *line, struct fault *fault);

#endif
