/* The table of cbind's subcommands, which the manual calls verbs, and their --help. */
#ifndef CLI_COMMANDS_H
#define CLI_COMMANDS_H

#include <stdio.h>

#include "cli/args.h"

/* The verbs by index, in the order that --help shows. False past the last one. */
bool commands_at(size_t index, struct verb *verb);
/* Finds the verb that starts `words`, and says how many of them it takes. */
bool commands_find(char *const *words, struct verb *verb, size_t *taken, struct fault *fault);

/* The texts of --help, generated from the descriptions of the verbs. */
void help_overview(FILE *stream);
void help_verb(FILE *stream, const struct verb *verb);

/* Defined in cmd/keygen.c, cmd/keycheck.c and cmd/service.c. */
extern const struct verb verb_keygen, verb_keycheck, verb_keys, verb_ping, verb_stats;

#endif
