/* The texts of --help, made from the verbs' own descriptions. */
#ifndef CLI_HELP_H
#define CLI_HELP_H

#include <stdio.h>

#include "cli/args.h"

void help_overview(FILE *stream);
void help_verb(FILE *stream, const struct verb *verb);

#endif
