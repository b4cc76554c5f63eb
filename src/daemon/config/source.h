/* Reads the configuration file into libconfig's tree, refusing what libconfig would misread. */
#ifndef DAEMON_CONFIG_SOURCE_H
#define DAEMON_CONFIG_SOURCE_H

#include "daemon/config/snapshot.h"

/* `tree` is initialised already. Faults start with "FILE:LINE: ". */
bool source_parse(struct loader *loader, config_t *tree);

#endif
