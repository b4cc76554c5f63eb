/* `cbind keycheck`: whether DNS publishes the key that a file holds. */
#ifndef CLI_KEYCHECK_H
#define CLI_KEYCHECK_H

#include "cli/command.h"

extern const struct verb verb_keycheck;

#endif
