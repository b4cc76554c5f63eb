/* Each operation as a verb: its parameters, and the options and examples that the command adds. */
#ifndef CLI_CMD_OPERATIONS_H
#define CLI_CMD_OPERATIONS_H

#include "cli/args.h"

struct verb operations_verb(const struct op *op);

#endif
