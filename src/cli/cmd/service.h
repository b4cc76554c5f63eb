/* The verbs that take no text: they ask about a daemon, or list keys. */
#ifndef CLI_CMD_SERVICE_H
#define CLI_CMD_SERVICE_H

#include "cli/args.h"

extern const struct verb verb_keys, verb_ping, verb_stats;

#endif
