/* The verbs that take no text: they ask about a daemon, or list keys. */
#ifndef CLI_SERVICE_H
#define CLI_SERVICE_H

#include "cli/command.h"

extern const struct verb verb_keys, verb_ping, verb_stats;

#endif
