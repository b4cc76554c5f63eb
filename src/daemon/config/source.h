/* Reads the configuration file into libconfig's tree, refusing what libconfig would misread. */
#ifndef DAEMON_CONFIG_SOURCE_H
#define DAEMON_CONFIG_SOURCE_H

#include <libconfig.h>

#include "util/fault.h"

/* `tree` is initialised already. Faults start with "FILE:LINE: ". */
bool source_parse(const char *path, config_t *tree, struct fault *fault);

#endif
