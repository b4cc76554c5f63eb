/* `cbind keycheck`: whether DNS publishes the key that a file holds. */
#ifndef CLI_CMD_KEYCHECK_H
#define CLI_CMD_KEYCHECK_H

#include "cli/args.h"

extern const struct verb verb_keycheck;

#endif
